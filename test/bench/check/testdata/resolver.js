function resolver(incomingItem, existingItem, isTombstone, conflictingItems) {
  var collection = getContext().getCollection();
  var done = function (err) { if (err) throw err; };
  if (isTombstone) return;
  if (!incomingItem) {
    if (!collection.deleteDocument(existingItem._self, {}, done)) throw new Error("refused");
    return;
  }
  var other = existingItem || conflictingItems[0];
  if (incomingItem.version > other.version || (incomingItem.version === other.version && incomingItem.note > other.note)) {
    if (!collection.replaceDocument(other._self, incomingItem, {}, done)) throw new Error("refused");
  }
}
