function resolver(incoming, existing, isTombstone, conflicting) {
  var collection = getContext().getCollection();
  var current = existing || conflicting[0];
  if (isTombstone) return;
  if (!incoming) return collection.deleteDocument(current._self);
  current.tags = current.tags.concat(incoming.tags);
  collection.replaceDocument(current._self, current);
}
