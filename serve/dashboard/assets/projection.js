// Puts vectors on a plane, so that those of like direction lie close together.

const COLD_ROUNDS = 40;
const WARM_ROUNDS = 1;

const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const plus = (a, b, times) => a.map((value, k) => value + times * b[k]);

function unit(vector) {
  const length = Math.hypot(...vector) || 1;
  return vector.map((value) => value / length);
}

const weightedSum = (rows, weightOf) => rows.reduce((sum, row, i) => plus(sum, row, weightOf(row, i)), rows[0].map(() => 0));

// principalAxis seeks the direction in which rows vary most, by power iteration. Several often vary alike,
// so it stays near the rows' earlier coordinates if there are any. Otherwise each model would turn the picture.
function principalAxis(rows, earlier) {
  const isWarm = earlier.some((coordinate) => Math.abs(coordinate) > 1e-6);
  let axis = unit(isWarm ? weightedSum(rows, (_, i) => earlier[i]) : rows[0]);
  for (let round = 0; round < (isWarm ? WARM_ROUNDS : COLD_ROUNDS); round++) {
    axis = unit(weightedSum(rows, (row) => dot(row, axis)));
  }
  return axis;
}

// project returns each vector's place on the two principal axes of their directions. Lengths would show only popularity.
// earlier has each one's place in the last picture, or [0, 0].
export function project(vectors, earlier) {
  const directions = vectors.map(unit);
  const mean = weightedSum(directions, () => 1 / directions.length);
  const centred = directions.map((row) => plus(row, mean, -1));
  const first = principalAxis(centred, earlier.map(([x]) => x));
  const rest = centred.map((row) => plus(row, first, -dot(row, first)));
  const second = principalAxis(rest, earlier.map(([, y]) => y));
  return centred.map((row, i) => [dot(row, first), dot(rest[i], second)]);
}
