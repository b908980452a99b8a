package rest

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// batch answers 207 when an operation failed, with the reason in that operation's result.
func (c *call) batch() (wire.Reply, *wire.Error) {
	var operations []engine.Operation
	for raw := range c.Body.Elements() {
		kind := wire.Operation(strings.ToLower(raw.Field("operationType").Text()))
		op, err := parseOperation(kind, raw.Field("id").Text(), raw.Field("resourceBody"), raw.Field("ifMatch").Text())
		if err != nil {
			return wire.Reply{}, err
		}
		if operations = append(operations, op); len(operations) > partition.MaxBatchOperations {
			break
		}
	}
	if len(operations) == 0 || len(operations) > partition.MaxBatchOperations {
		return wire.Reply{}, wire.Refuse(status.BadRequest, "a batch is a list of 1 to %d operations", partition.MaxBatchOperations)
	}
	if strings.EqualFold(c.Get("X-Ms-Cosmos-Batch-Atomic"), "false") {
		return c.bulk(operations)
	}
	req, err := c.keyedRequest()
	if err != nil {
		return wire.Reply{}, err
	}
	req.Batch, req.Operations = true, operations
	response := c.Cluster.Request(req)
	var results []item.Value
	for i, result := range response.Results {
		results = append(results, c.describeResult(operations[i].Op, engine.Response{Result: result}))
		if !result.OK() {
			response.Status = status.MultiStatus
		}
	}
	return answer(response, item.FromElements(results...)), nil
}

// bulk runs a batch that is not atomic, whose operations each have their own partition key.
func (c *call) bulk(operations []engine.Operation) (wire.Reply, *wire.Error) {
	if _, err := c.namedRange(); err != nil {
		return wire.Reply{}, err
	}
	all, tokens := engine.Response{Result: engine.Result{Status: status.OK}}, map[string]string{}
	var results []item.Value
	for i, raw := range slices.Collect(c.Body.Elements()) {
		var response engine.Response
		switch key, err := c.wholeKey(cmp.Or(raw.Field("partitionKey").Text(), c.Get(keyHeader))); {
		case all.Status == status.MultiStatus && !c.Flag("X-Ms-Cosmos-Batch-Continue-On-Error"):
			response.Status = status.FailedDependency
		case err != nil:
			response.Result = engine.Result{Status: err.Status, SubStatus: err.SubStatus, Message: err.Message}
		default:
			req := c.request(key)
			req.Operations = operations[i : i+1]
			response = c.Cluster.Request(req)
		}
		if !response.OK() {
			all.Status = status.MultiStatus
		}
		if all.Charge += response.Charge; response.Token != "" {
			tokens[response.Range] = response.Token
		}
		results = append(results, c.describeResult(operations[i].Op, response))
	}
	all.Token = strings.Join(slices.Sorted(maps.Values(tokens)), ",")
	return answer(all, item.FromElements(results...)), nil
}

func (c *call) describeResult(op engine.Op, r engine.Response) item.Value {
	members := []item.Member{whole("statusCode", int64(r.Status)), field("requestCharge", item.FromFloat(r.Charge)), field("eTag", r.Item.Field("_etag"))}
	if op == engine.Read || !c.minimal() {
		members = append(members, field("resourceBody", r.Item))
	}
	if !r.OK() {
		members = append(members, whole("subStatusCode", int64(r.SubStatus)), text("message", r.Message), whole("retryAfterMilliseconds", r.RetryAfter.Milliseconds()))
	}
	return item.FromMembers(members...)
}
