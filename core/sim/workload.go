package sim

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// workload is what a workload's clients share.
type workload struct {
	*scenario.Workload
	container *container
	targets   []target
	weights   []int // Running sums over targets; nil if they are all alike.
	siblings  map[item.Value][]target
	update    updater
	patch     partition.Patch
}

// target is an item that a workload works on.
type target struct {
	key  item.Value
	id   string
	body item.Value
}

// worker is one client of a workload. It makes one request at a time, so when answers are
// slow it falls short of its rate.
type worker struct {
	*workload
	index  int
	client *client
	pinned string
	chance random.Source
	due    time.Duration
	count  int
}

// A write's tag is its step's index, or for a workload a negative number that holds its
// client and its place among that client's requests.
func (s *Simulation) tagOf(w *worker) int { return -(w.count*len(s.workers) + w.index) - 1 }

func (s *Simulation) nameOf(tag int) string {
	if tag >= 0 {
		return s.steps[tag].Name
	}
	tag = -tag - 1
	return s.workers[tag%len(s.workers)].client.name + "#" + strconv.Itoa(tag/len(s.workers))
}

func (s *Simulation) prepareWorkloads() error {
	perRegion := map[string]int{}
	for i := range s.scenario.Workloads {
		load, err := s.prepareWorkload(&s.scenario.Workloads[i])
		if err != nil {
			return err
		}
		for _, group := range load.Clients {
			for range group.Count {
				perRegion[group.Region]++
				name := strings.ToLower(strings.ReplaceAll(group.Region, " ", "")) + "-" + strconv.Itoa(perRegion[group.Region])
				w := &worker{workload: load, index: len(s.workers), due: load.From, chance: random.New(s.seed, uint64(i), random.Hash(name))}
				settings := scenario.Client{Name: name, Location: group.Region}
				switch load.Routing {
				case "nearest":
					settings.Home = group.Region
				case "pinned":
					w.pinned = group.Region
				}
				w.client, s.workers = newClient(settings), append(s.workers, w)
			}
		}
	}
	for _, w := range s.workers {
		s.rest(w)
	}
	return nil
}

func (s *Simulation) prepareWorkload(settings *scenario.Workload) (*workload, error) {
	w := &workload{Workload: settings, container: s.containers[settings.Container], siblings: map[item.Value][]target{}}
	bodies := w.container.settings.Items
	if w.Keys > 0 {
		bodies = w.makeItems()
	}
	// A workload that creates its items starts without them.
	creates := slices.ContainsFunc(w.Mix, func(share scenario.Share) bool { return share.Kind == "create" })
	for _, body := range bodies {
		t := target{w.container.KeyOf(body), body.Field("id").Text(), body.Content()}
		if w.Keys > 0 && !creates && !w.container.Peek(s.engine.Hub(), t.key).Item(t.id).Defined() {
			if refusal := s.engine.Load(w.container.Container, body); refusal != nil {
				return nil, &source.Error{File: s.scenario.File, Line: w.Line, Message: "the workload's items cannot be stored: " + refusal.Message, Fix: "change its item"}
			}
		}
		w.targets, w.siblings[t.key] = append(w.targets, t), append(w.siblings[t.key], t)
	}
	w.weigh()
	var refusal *partition.Error
	if w.patch, refusal = partition.ParsePatch(cmp.Or(w.Patch, item.MustParse(`[{"op":"incr","path":"/count","value":1}]`))); refusal != nil {
		return nil, &source.Error{File: s.scenario.File, Line: w.Line, Message: refusal.Message, Fix: "change the workload's patch"}
	}
	var err error
	if w.Update != nil {
		w.update, err = s.updater(w.Update)
	}
	return w, err
}

// makeItems gives each item the id kN, the partition key pN, and a value of its own for each unique key.
func (w *workload) makeItems() []item.Value {
	bodies := make([]item.Value, w.Keys)
	for i := range bodies {
		id := item.FromString(fmt.Sprint("k", i+1))
		body := item.FromMembers(item.Member{Name: "id", Value: id}).Extend(membersExcept(w.Item, "id")...)
		for _, path := range slices.Concat(w.container.UniqueKeys...) {
			body = body.WithAt(path, id)
		}
		for _, path := range w.container.PartitionKey {
			if path.String() != "/id" {
				body = body.WithAt(path, item.FromString(fmt.Sprint("p", i/w.PerPartition+1)))
			}
		}
		bodies[i] = body
	}
	return bodies
}

func membersExcept(v item.Value, except string) []item.Member {
	var members []item.Member
	for name, value := range v.Members() {
		if name != except {
			members = append(members, item.Member{Name: name, Value: value})
		}
	}
	return members
}

// weigh gives the n-th item 1/n of the first one's share under zipf. Under hot the first takes nine tenths.
func (w *workload) weigh() {
	if w.Distribution == "uniform" || len(w.targets) == 1 {
		return
	}
	sum := 0
	for i := range w.targets {
		switch {
		case w.Distribution == "zipf":
			sum += 100_000_000 / (i + 1)
		case i == 0:
			sum += 9 * (len(w.targets) - 1)
		default:
			sum++
		}
		w.weights = append(w.weights, sum)
	}
}

func (w *worker) pickTarget() target {
	if w.weights == nil {
		return random.Pick(&w.chance, w.targets)
	}
	return w.targets[sort.SearchInts(w.weights, 1+w.chance.Below(w.weights[len(w.weights)-1]))]
}

func (w *worker) pickKind() string {
	total := 0
	for _, share := range w.Mix {
		total += share.Weight
	}
	drawn := w.chance.Below(total)
	for _, share := range w.Mix {
		if drawn -= share.Weight; drawn < 0 {
			return share.Kind
		}
	}
	panic("sim: the mix's shares do not add up")
}

// rest schedules a worker's next request. The gaps are spread evenly round the mean, because
// a logarithm would not come out the same on every platform.
func (s *Simulation) rest(w *worker) {
	mean := time.Duration(float64(time.Second) / w.Rate)
	if w.due = max(w.due+random.Between(&w.chance, 0, 2*mean), s.Now()); w.due < w.From+w.Duration {
		s.after(w.due-s.Now(), func() { s.work(w) })
	}
}

func (s *Simulation) work(w *worker) {
	w.count++
	t, kind := w.pickTarget(), w.pickKind()
	c := &call{client: w.client, pinned: w.pinned, done: func(*call) { s.rest(w) }}
	c.request = engine.Request{Container: w.container.Container, Key: t.key, Tag: s.tagOf(w)}
	signed := func(body item.Value) item.Value { return body.With("writer", item.FromString(s.nameOf(c.request.Tag))) }
	op := engine.Operation{Op: engine.Op(kind), ID: t.id}
	switch kind {
	case "batch":
		c.request.Batch = true
		for _, sibling := range w.siblings[t.key][:min(len(w.siblings[t.key]), partition.MaxBatchOperations)] {
			c.request.Operations = append(c.request.Operations, engine.Operation{Op: engine.Upsert, ID: sibling.id, Item: signed(sibling.body)})
		}
	case "scan":
		c.request.Scan = true
	case "update":
		op.Op, c.done = engine.Read, func(*call) { s.modify(w, c, signed) }
	case "patch":
		op.Patch = w.patch
	case "create", "replace", "upsert":
		op.Item = signed(t.body)
	}
	if !c.request.Batch && !c.request.Scan {
		c.request.Operations = []engine.Operation{op}
	}
	if c.request.Reads() {
		c.request.Consistency = w.Consistency
	}
	s.start(c)
}

// modify writes back what a worker has read, if the item has not changed in that region since.
func (s *Simulation) modify(w *worker, read *call, signed func(item.Value) item.Value) {
	current := read.response.Item
	var changed item.Value
	switch {
	case !current.Defined():
	case w.update != nil:
		changed = w.update(current, read)
	default:
		count, _ := current.Field("count").Float()
		changed = signed(current.Content().With("count", item.FromFloat(count+1)))
	}
	if !changed.Defined() {
		s.rest(w)
		return
	}
	write := read.writeBack(changed, read.request.Operations[0].ID, current.ETag())
	write.done = func(*call) { s.rest(w) }
	s.start(write)
}
