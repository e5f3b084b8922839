// The shapes that the server sends. docs/http.md defines each field.

/**
 * @typedef {'info' | 'warning' | 'critical'} Severity
 * @typedef {{time: string, period: number, code: string, subject: string, severity: Severity, text: string}} Happening
 * @typedef {{code: string, subject: string, severity: Severity, text: string, since: string, active: boolean, process: boolean, acknowledged: boolean}} Alarm
 * @typedef {{code: string, subject: string, until: string, active: boolean}} Shelf
 * @typedef {{tripped: boolean, latched: boolean, cause?: string, since?: string}} Trip
 * @typedef {{name: string, binary: boolean, value: number | null, unit?: string, compute?: string, sensors: Sensor[]}} Input
 * @typedef {{name: string, state: string, value: number | null, cause?: string, feedforward?: boolean}} Sensor
 * @typedef {{name: string, unit: string, mean: (number | null)[], min: (number | null)[], max: (number | null)[]}} Column
 * @typedef {{step_ms: number, coarsest_ms: number, times: number[], columns: Column[], merged?: number}} Table
 * @typedef {{from: number, to: number}} Span In Unix milliseconds.
 */

/**
 * @typedef {object} Process
 * @property {string} id
 * @property {string} slot
 * @property {string} state
 * @property {number | null} pid
 * @property {boolean} seated
 * @property {string} [reason]
 * @property {number} probation_periods
 * @property {number} relapses
 * @property {{class: string, consistent: boolean, name: string, beyond_model: boolean} | null} fault_class
 * @property {string[]} [injected_faults]
 */

/**
 * @typedef {object} Loop
 * @property {string} name
 * @property {string} mode
 * @property {number | null} setpoint
 * @property {number | null} value
 * @property {number | null} output
 * @property {Sensor[]} sensors
 * @property {string} [unit]
 * @property {string} [output_unit]
 * @property {number} output_min
 * @property {number} output_max
 * @property {string} law
 * @property {Record<string, number>} gains
 * @property {string[]} [ordered]
 * @property {string} [setpoint_from]
 * @property {Record<string, number>} [alarm_limits]
 * @property {Trip} [runaway]
 * @property {string[]} [tripped_by]
 */

/**
 * @typedef {object} InterlockFields
 * @property {string} name
 * @property {string} when
 * @property {string[]} loops
 * @property {boolean} latch
 * @property {boolean | null} condition
 * @property {string} [stands]
 * @property {string} [trips_at]
 * @property {string} [bypassed_until]
 * @property {number} max_bypass_seconds
 *
 * @typedef {Trip & InterlockFields} Interlock
 */

/**
 * @typedef {object} Status
 * @property {string} time
 * @property {number} period_seconds
 * @property {number} tolerate
 * @property {string} fault_model
 * @property {boolean} kernel
 * @property {boolean} stale
 * @property {boolean} quorum
 * @property {number} margin
 * @property {Process[]} processes
 * @property {Loop[]} loops
 * @property {Input[]} inputs
 * @property {Interlock[]} interlocks
 * @property {{voted_periods: number, missed_periods: number}[]} voters
 * @property {{disagreements: number, disagreement_bound: number, recovering: boolean, recoveries: {time: string, periods: number}[]}} convergence
 * @property {{command_seconds: number | null, agreement_seconds: number | null}} timing
 * @property {Alarm[]} alarms
 * @property {Shelf[]} shelved
 */

/**
 * @typedef {object} Frame
 * @property {string} now
 * @property {Status} status
 * @property {Table} group
 * @property {Table} loop
 * @property {Happening[]} events
 * @property {{by: string, of: string, offence: string, time: string}[]} suspicions
 * @property {{id: string, time: string, reason: string, accusers: string[]}[]} cuts
 * @property {number} burst
 * @property {{kind: string, target: string, from: string, until: string}[]} faults
 * @property {boolean} writable
 * @property {boolean} injection
 * @property {boolean} simulated
 * @property {string} history_trouble
 */

export {};
