/** Works something out once for each object, which must never be altered. */
export function once<T extends object, Result>(work: (value: T) => Result): (value: T) => Result {
  const known = new WeakMap<T, Result>();
  return (value) => {
    const result = known.get(value) ?? work(value);
    known.set(value, result);
    return result;
  };
}
