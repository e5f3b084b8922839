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
  /** Where the labels so far end, so that one that would overlap them goes to their right. @type {{y: number, right: number}[]} */
  const labels = [];
  pen.textAlign = 'left';
  pen.lineWidth = 1;
  pen.setLineDash([2, 3]);
  pen.fillStyle = scene.ink('muted');
  for (const { value, label, ink } of limits.toSorted((a, b) => a.value - b.value)) {
    const at = Math.round(map.y(value)) + 0.5;
    pen.strokeStyle = scene.ink(ink);
    pen.beginPath();
    pen.moveTo(box.left, at);
    pen.lineTo(box.right, at);
    pen.stroke();
    const text = `${at < box.top ? '↑ ' : at > box.bottom ? '↓ ' : ''}${label}`;
    const y = Math.min(Math.max(at - 3, box.top + row), box.bottom - inset);
    const x = Math.max(box.left + inset, ...labels.filter((other) => Math.abs(other.y - y) < row).map((other) => other.right));
    pen.fillText(text, x, y);
    labels.push({ y, right: x + pen.measureText(text).width + row });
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
