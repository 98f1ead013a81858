// The protocol's messages as JSON, as far as the page uses them. 64-bit numbers come as text.

declare const d3: any;

interface Conditions {
  field_v_per_cm?: number;
  drift_voltage_v?: number;
  pressure_torr?: number;
  temperature_c?: number;
}
interface Sample { name: string; role: string; plate: string; well: string; cartridge: string; campaign: string }
interface Run {
  id: string; sample: Sample; state: string; started_unix_s: number; frames: string;
  raw_kept: boolean; error: string; inlet: string; parts: number; part: number; campaigns: string[];
}
interface Alert {
  id: string; kind: string; severity: string; evidence: string; likely_cause: string;
  advice: string; acknowledged: boolean; active: boolean; run_id: string; part: number; polarity: string;
  raised_unix_s: number; cleared_unix_s: number;
}
interface Status {
  open_runs: Run[]; active_alerts: Alert[]; lag_s: number; last_event: string;
  last_run_id: string; store_id: string;
  outlets: { name: string; error: string; set_aside: string; refusal: string; refused_unix_s: number }[];
}
interface Step { number: number; start_s: number; end_s: number; frames: number; held: boolean; conditions: Conditions }
interface FitPoint { step: number; arrival_ms: number; residual_ms: number; weight: number; intensity: number }
interface Candidate {
  name: string; adduct: string; library: string; mass_error_ppm: number;
  ccs_error_percent?: number; ruled_out: boolean;
}
interface Ramp { start: number; slope_per_ms: number; bend_per_ms: number }
interface Row {
  mz: number; charge: number; arrival_ms?: number; inverse_k0?: number; fwhm_ms: number; intensity: number;
  isotopes: number[]; ccs_a2?: number; ccs_sd_a2?: number; reason: string; flags: string[];
  confidence?: number; runner_up_charge: number; lighter_isotopes: number[]; parent_mz?: number;
  fitted_isotopes: number[]; compound?: { number: number; neutral_mass_da: number; form: string };
  ion_id: number; quality: string; step: number; match: string; candidates: Candidate[];
  classes: { name: string; distance_percent: number }[];
  target?: { name: string; adduct: string };
  fit?: { k0_cm2_per_vs: number; t0_ms: number; r_squared: number; points: FitPoint[]; rejected: FitPoint[] };
  elution?: { retention_s: number; start_s: number; end_s: number };
  spectra: { collision_energy_ev?: number; mz: number[]; intensity: number[]; score: number[] }[];
}
interface CalibrationPoint {
  calibrant: { name: string; mz: number; charge: number; ccs_a2: number };
  used: boolean; note: string; arrival_ms?: number; residual_percent: number;
  left_out_percent: number; mass_error_ppm: number; charge: number;
}
interface Calibration {
  id: string; run_id: string; part: number; pinned: boolean; retired: boolean;
  source: string; poor: boolean; mean_error_percent: number; worst_error_percent: number;
  points: CalibrationPoint[]; curve: { model: string; coefficients: number[] };
  setting: { gas_mass_da: number; unix_s?: number; ramp?: Ramp };
}
interface Trend {
  name: string; subclass: boolean; points: number; lowest_mz: number; highest_mz: number;
  centre: number[]; confidence: number[]; prediction: number[];
}
interface Results {
  run_id: string; part: number; revision: number; revision_reason: string; sample: Sample; stepped: boolean;
  chromatographic: boolean; method: string; reason: string; warnings: string[];
  flags: string[]; frames: number; reach?: { frame: number; step: number };
  setting: { gas: string; polarity: string; unix_s?: number; ramp?: Ramp }; sequence: string;
  drift?: { ions: number; ccs_percent?: number; ccs_sd_percent: number };
  calibrations: { calibration: Calibration; weight: number }[]; steps: Step[];
  trace: { time_s: number; conditions: Conditions }[]; rows: Row[]; trends: Trend[];
}
interface HeatImage {
  lowest_mz: number; highest_mz: number; earliest_ms: number; latest_ms: number; columns: number;
  rows: number; levels: string; tallest: number;
}
interface Preview { frames: number; raw?: HeatImage; decoded?: HeatImage }
interface Extracted { time_s: number[]; chromatogram: number[]; mobilogram: number[]; scan_period_ms: number }
interface Amount {
  target: string; detected: "yes" | "no" | "undecided"; intensity?: number; ratio?: number; amount?: number;
  lowest?: number; highest?: number; unit: string; flags: string[];
}
interface Injection {
  run_id: string; part: number; revision: number; sample: Sample; polarity: string; fault: string;
  state: "STATE_SOUND" | "STATE_NOT_CHECKED" | "STATE_INJECT_AGAIN" | "STATE_REPEATED";
  deviation_percent?: number; usual_ccs_a2?: number; usual_is_stated: boolean; shift_percent?: number;
  recurring_ions: number; limit_percent: number; amounts: Amount[];
}
interface AmountCurve {
  target: string; plate: string; cartridge: string; polarity: string; quantitation: { standard: string };
  unit: string; points: { concentration: number; response: number; used: boolean }[]; coefficients: number[];
  r_squared: number; lowest: number; highest: number; lod: number; loq: number; note: string;
}
interface Campaign {
  name: string; injections: Injection[]; curves: AmountCurve[]; targets: string[];
  plates: { plate: string; target: string; cartridge: string; polarity: string; z_prime?: number }[];
}
interface TargetProgress {
  name: string; adduct: string; state: string; ccs_a2?: number; ccs_percent?: number; needs_s?: number;
  headroom?: number;
}
interface Goal {
  ccs_percent: number; field_enough: boolean; run_enough: boolean; needs_s: number; fields: number;
  fields_wanted: number; targets: TargetProgress[];
}
interface Reply {
  goal?: Goal;
  error?: { code: string; message: string }; more: boolean; status: Status; runs: Run[];
  results: Results[]; preview: Preview; extract: Extracted; campaign: Campaign; campaigns: string[];
  cursor: string; calibrations: Calibration[]; csv: string; part_names: string[];
  alerts: Alert[]; step_previews: Preview[];
}

// The page's own.

/** As the address spells it. */
interface Choice {
  run?: string; campaign?: string; plate?: string; cartridge?: string; polarity?: string; colour?: string;
  /** The number of a step, a span of seconds, a box on the map, and the id of `ion`, all within one run. */
  field?: string; time?: string; zoom?: string; ion_id?: string; within?: string;
  /** An ion by its place and name, and the search and order of the table. */
  ion?: string; find?: string; sort?: string;
  /** The search among the runs, and how many are listed. */
  runs_name?: string; runs_well?: string; runs_campaign?: string; runs_target?: string; runs_from?: string;
  runs_until?: string; runs?: string;
}
interface View {
  run?: Run; results?: Results; refusal?: string; calibrations: Calibration[]; alerts: Alert[]; partNames: string[];
  /** Of the run or injection on show, and what of the choice applies to it. */
  address: string; choice: Choice;
  chosen?: Row; step?: Step;
}
interface Question<T> { subject: unknown; version: unknown[]; restMs: number; fetch: (held: T | undefined) => Promise<T> }
interface Answer<T> { value?: T; refusal?: string }
interface Inquiry { asked: unknown[]; busy: boolean; dueMs: number; choice: Choice; about: string; answer: Answer<any> }
interface RunShown {
  asked?: string; run: Run; parts: Results[]; results?: Results; calibrations: Calibration[]; partNames: string[];
  alerts: Alert[]; signature: string;
}
interface RunsFound { wanted: object; runs: Run[]; more: boolean }
interface HeatMaps { preview: Preview; step?: Step; time?: number[] }
interface IonExtracts { mobilogram: Extracted; chromatogram?: Extracted }
interface Column { title: string; width?: number; key: (row: Row) => number | string | undefined; text: (row: Row) => string }
interface Span { from_s?: number; to_s?: number }
interface Zoom { lowest_mz?: number; highest_mz?: number; earliest_ms?: number; latest_ms?: number }
type Point = [number, number];
