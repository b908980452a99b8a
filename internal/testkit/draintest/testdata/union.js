function resolver(incoming, existing, isTombstone, conflicting) {
  var collection = getContext().getCollection();
  var current = existing || conflicting[0];
  if (isTombstone) return;
  if (!incoming) return collection.deleteDocument(current._self);
  current.tags = Array.from(new Set((current.tags || []).concat(incoming.tags || []))).sort();
  collection.replaceDocument(current._self, current);
}
