// The browser's storage, which a privacy setting may forbid. The page then forgets, and works all the same.

export function recall(key) {
  try {
    return sessionStorage.getItem(`lastchange.${key}`) ?? localStorage.getItem(`lastchange.${key}`);
  } catch {
    return null;
  }
}

/** A null value forgets. What is not `lasting` ends with the tab. */
export function store(key, value, lasting) {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(`lastchange.${key}`);
    if (value !== null) (lasting ? localStorage : sessionStorage).setItem(`lastchange.${key}`, value);
  } catch {
    // See above.
  }
}
