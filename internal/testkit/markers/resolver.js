/** @type {MergeProcedure} */
function resolver(incoming, existing, _isTombstone, conflicting) {
  const settings = { salt: 0, drop: 0, choose: 0, remove: 0, fail: 0 }; // Each scenario has its own.
  const collection = getContext().getCollection();
  const stored = existing || conflicting.find((other) => other.id === incoming?.id);

  let state = settings.salt;
  for (const digit of (JSON.stringify([incoming, stored]).match(/mark-\d+/g) || []).join("")) {
    state = (state * 31 + digit.charCodeAt(0)) % 1000003;
  }
  const happens = (/** @type {number} */ chance) => {
    state = ((state + 1) * 48271) % 2147483647;
    return (state % 1000) / 1000 < chance;
  };

  /** @type {(a: Item[string], b: Item[string]) => Item[string]} */
  function merge(a, b) {
    if (Array.isArray(a || b)) {
      const keyOf = (/** @type {Item} */ element) => element.key || element;
      const find = (/** @type {Item[]} */ list, /** @type {unknown} */ key) =>
        (list || []).find((element) => keyOf(element) === key);
      const keys = Array.from(new Set((a || []).concat(b || []).map(keyOf)));
      return keys.filter(() => !happens(settings.drop)).map((key) => merge(find(a, key), find(b, key)));
    }
    if (typeof (a || b || 0) !== "object") return (happens(0.5) ? a || b : b || a) || null;
    const merged = Object.assign({}, a, b);
    for (const name of Object.keys(merged)) {
      if (/^(id|pk|code|key)$/.test(name) || name[0] === "_") continue;
      merged[name] = merge(a?.[name], b?.[name]);
      if (happens(settings.drop)) merged[name] = happens(0.5) ? undefined : null;
    }
    return merged;
  }

  if (happens(settings.fail)) throw new Error("this one goes to the feed");
  if (happens(settings.remove)) {
    const link = `${collection.getAltLink()}/docs/${happens(0.5) ? "a" : "b"}`;
    collection.deleteDocument(link, {}, () => {});
    return;
  }
  const chooses = happens(settings.choose) || !incoming || !stored;
  if (chooses && happens(0.5)) return;
  if (!incoming) {
    if (stored) collection.deleteDocument(stored._self);
    return;
  }
  for (const rival of conflicting) if (rival !== stored) collection.deleteDocument(rival._self);
  const result = chooses ? incoming : merge(stored, incoming);
  if (stored) collection.replaceDocument(stored._self, result);
  else collection.createDocument(collection.getSelfLink(), result);
}
