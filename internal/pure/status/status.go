// Package status names the statuses and substatuses with which Cosmos DB answers. The core cannot
// take them from net/http, which is not pure and lacks the service's own.
package status

// The statuses.
const (
	OK               = 200
	Created          = 201
	NoContent        = 204
	MultiStatus      = 207 // A batch in which an operation failed.
	NotModified      = 304
	BadRequest       = 400 // The lowest status that is a failure.
	Unauthorized     = 401
	Forbidden        = 403
	NotFound         = 404
	MethodNotAllowed = 405
	Timeout          = 408
	Conflict         = 409 // An id or a unique key is taken. It has nothing to do with the conflicts feed.
	Gone             = 410
	Precondition     = 412 // An etag or a patch's condition did not match.
	TooLarge         = 413
	FailedDependency = 424 // Another operation of the batch failed.
	Throttled        = 429
	RetryWith        = 449
	InternalError    = 500 // The lowest status that is the service's own failure.
	NotImplemented   = 501
	Unavailable      = 503
)

// Succeeded reports whether a status says that the request was carried out.
func Succeeded(status int) bool { return status/100 == 2 }

// The substatuses. A number means something only beside its status: 1002 has two meanings.
const (
	SubKeyMismatch = 1001 // With BadRequest: the partition key is not the item's, or has the wrong length.

	SubWriteForbidden   = 3    // With Forbidden: the region takes no writes.
	SubRegionRemoved    = 1008 // With Forbidden: the region is not one of the account's.
	SubPartitionFull    = 1014 // With Forbidden: the logical partition has reached its size.
	SubNotDataAction    = 5300 // With Forbidden: no token can authorize this. It and the next 99 are about roles.
	SubRoleLacksMeta    = 5301 // With Forbidden: the identity may not read metadata.
	SubRoleLacksAction  = 5302 // With Forbidden: the identity may not do this.
	SubRoleLacksByRID   = 5303 // With Forbidden: the same, for a request that goes by resource ids.
	SubSessionNotCaught = 1002 // With NotFound: the replica has not caught up with the session token.

	SubRangeGone       = 1002 // With Gone: the partition key range has been split or merged.
	SubCompletingSplit = 1007 // With Gone: it is being split.

	SubOutOfThroughput = 3200 // With Throttled: the physical partition has spent its request units.
)
