// Draws a loop's alarm limits into its lane.

/**
 * @import { Column } from './types.js'
 * @import { Mapping, Scene } from './plot.js'
 */

/**
 * Draws each limit as a line. Those that are off the scale are named at its edge.
 * @param {CanvasRenderingContext2D} pen
 * @param {DOMRect} box
 * @param {Mapping} map
 * @param {{value: number, label: string, ink: string}[]} limits
 * @param {Scene} scene
 */
export function drawLimits(pen, box, map, limits, scene) {
  const [inset, row] = [5, 12];
  const taken = { above: box.left + inset, below: box.left + inset };
  pen.textAlign = 'left';
  pen.lineWidth = 1;
  pen.setLineDash([2, 3]);
  for (const { value, label, ink } of limits.toSorted((a, b) => a.value - b.value)) {
    const y = Math.round(map.y(value)) + 0.5;
    const side = y < box.top ? 'above' : y > box.bottom ? 'below' : null;
    pen.fillStyle = scene.ink('muted');
    if (side) {
      const text = `${side === 'above' ? '↑' : '↓'} ${label}`;
      pen.fillText(text, taken[side], side === 'above' ? box.top + row : box.bottom - inset);
      taken[side] += pen.measureText(text).width + row;
      continue;
    }
    pen.strokeStyle = scene.ink(ink);
    pen.beginPath();
    pen.moveTo(box.left, y);
    pen.lineTo(box.right, y);
    pen.stroke();
    // A label under the top edge shares its row with those that are off the scale.
    const atTop = y < box.top + 2 * row;
    pen.fillText(label, atTop ? taken.above : box.left + inset, atTop ? y + row : y - 3);
    if (atTop) taken.above += pen.measureText(label).width + row;
  }
}

/**
 * Shades the band around the setpoint.
 * @param {CanvasRenderingContext2D} pen
 * @param {Mapping} map
 * @param {number[]} times
 * @param {{about: Column, by: number}} band
 * @param {string} colour
 */
export function drawBand(pen, map, times, { about, by }, colour) {
  pen.beginPath();
  for (let i = map.first + 1; i < map.end; i++) {
    const middle = about.mean[i];
    if (middle === null || middle === undefined || times[i] - times[i - 1] > map.gap) continue;
    pen.rect(map.x(times[i - 1]), map.y(middle + by), map.x(times[i]) - map.x(times[i - 1]), map.y(middle - by) - map.y(middle + by));
  }
  pen.fillStyle = colour;
  pen.globalAlpha = 0.1;
  pen.fill();
  pen.globalAlpha = 1;
}
