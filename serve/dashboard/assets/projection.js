// Puts vectors on a plane, so that those of like direction lie close together.

const ROUNDS = 40;

const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const plus = (a, b, times) => a.map((value, k) => value + times * b[k]);

function unit(vector) {
  const length = Math.hypot(...vector) || 1;
  return vector.map((value) => value / length);
}

// principalAxis finds the direction in which rows vary most, by power iteration. It starts from the first row
// and so points to its side, which keeps the picture from flipping when a new model changes the factors' signs.
function principalAxis(rows) {
  let axis = unit(rows[0]);
  for (let round = 0; round < ROUNDS; round++) {
    axis = unit(rows.reduce((sum, row) => plus(sum, row, dot(row, axis)), axis.map(() => 0)));
  }
  return axis;
}

// project returns each vector's place on the two principal axes of their directions. Lengths would show only popularity.
export function project(vectors) {
  const directions = vectors.map(unit);
  const mean = directions.reduce((sum, row) => plus(sum, row, 1 / directions.length), directions[0].map(() => 0));
  const centred = directions.map((row) => plus(row, mean, -1));
  const first = principalAxis(centred);
  const rest = centred.map((row) => plus(row, first, -dot(row, first)));
  const second = principalAxis(rest);
  return centred.map((row, i) => [dot(row, first), dot(rest[i], second)]);
}
