// What two sequences have in common.

/** For each item of `now`, its index in `earlier` along their longest common subsequence, or -1. */
export function match(now, earlier) {
  const common = Array.from({ length: now.length + 1 }, () => new Uint16Array(earlier.length + 1));
  for (let i = now.length - 1; i >= 0; i--) {
    for (let j = earlier.length - 1; j >= 0; j--) {
      common[i][j] = now[i] === earlier[j] ? common[i + 1][j + 1] + 1 : Math.max(common[i + 1][j], common[i][j + 1]);
    }
  }
  const places = now.map(() => -1);
  for (let i = 0, j = 0; i < now.length && j < earlier.length;) {
    if (now[i] === earlier[j]) places[i++] = j++;
    else if (common[i + 1][j] >= common[i][j + 1]) i++;
    else j++;
  }
  return places;
}
