//! Weighted least squares on a run of rows, from sums that two runs can join in constant time
//! (Chan and others, 1979).

use crate::numeric::max;

/// Keeps the slope of a single row from being zero over zero.
const TINY: f64 = 1e-30;

/// One observation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub time: f64,
    pub cycle: f64,
    pub value: f64,
    pub weight: f64,
    /// The share of a row that it counts as.
    pub count: f64,
}

/// The mean of some points, and the sums of products about it: of time, cycle and value.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Moments {
    pub count: f64,
    pub weight: f64,
    pub time: f64,
    pub cycle: f64,
    pub value: f64,
    pub tt: f64,
    pub tc: f64,
    pub tv: f64,
    pub cc: f64,
    pub cv: f64,
    pub vv: f64,
}

/// A segment's model: a level, a line or an exponential, and the cycle at some height.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trend {
    /// The level and the slope are those at this time.
    pub time: f64,
    pub level: f64,
    pub slope: f64,
    /// At which the slope grows.
    pub rate: f64,
    /// Of the cycle, less 1.
    pub height: f64,
    /// The weighted sum of the squared residuals.
    pub squares: f64,
}

impl Moments {
    #[inline(always)]
    pub fn point(Point { time, cycle, value, weight, count }: Point) -> Self {
        Self { count, weight, time, cycle, value, ..Self::default() }
    }

    /// Sums are taken about the first point, so that an offset costs no precision.
    #[inline(always)]
    pub fn of(mut points: impl Iterator<Item = Point>) -> Self {
        let Some(first) = points.next() else { return Self::default() };
        let mut sums = Self { count: first.count, weight: first.weight, ..Self::default() };
        for Point { time, cycle, value, weight, count } in points {
            let (t, c, v) = (time - first.time, cycle - first.cycle, value - first.value);
            let (wt, wc, wv) = (weight * t, weight * c, weight * v);
            sums = Self {
                count: sums.count + count,
                weight: sums.weight + weight,
                time: sums.time + wt,
                cycle: sums.cycle + wc,
                value: sums.value + wv,
                tt: sums.tt + wt * t,
                tc: sums.tc + wt * c,
                tv: sums.tv + wt * v,
                cc: sums.cc + wc * c,
                cv: sums.cv + wc * v,
                vv: sums.vv + wv * v,
            };
        }
        let share = sums.weight.recip();
        let (t, c, v) = (sums.time * share, sums.cycle * share, sums.value * share);
        Self {
            time: first.time + t,
            cycle: first.cycle + c,
            value: first.value + v,
            tt: max(sums.tt - sums.time * t, 0.0),
            tc: sums.tc - sums.time * c,
            tv: sums.tv - sums.time * v,
            cc: max(sums.cc - sums.cycle * c, 0.0),
            cv: sums.cv - sums.cycle * v,
            vv: max(sums.vv - sums.value * v, 0.0),
            ..sums
        }
    }

    #[inline(always)]
    pub fn join(&self, other: &Self) -> Self {
        let weight = self.weight + other.weight;
        let (t, c, v) =
            (other.time - self.time, other.cycle - self.cycle, other.value - self.value);
        let share = other.weight / weight;
        let between = self.weight * share;
        Self {
            count: self.count + other.count,
            weight,
            time: self.time + share * t,
            cycle: self.cycle + share * c,
            value: self.value + share * v,
            tt: self.tt + other.tt + between * t * t,
            tc: self.tc + other.tc + between * t * c,
            tv: self.tv + other.tv + between * t * v,
            cc: self.cc + other.cc + between * c * c,
            cv: self.cv + other.cv + between * c * v,
            vv: self.vv + other.vv + between * v * v,
        }
    }

    /// The level, with a slope if `sloped`, and with a height of its own if `scaled`.
    #[inline(always)]
    pub fn fit(&self, sloped: bool, scaled: bool) -> Trend {
        let Self { tt, tc, tv, cc, cv, vv, .. } = *self;
        let (by_time, drift) =
            if sloped { (tv / (tt + TINY), tc / (tt + TINY)) } else { (0.0, 0.0) };
        // What the line leaves of the cycle. Where that is only rounding, the height is unknown.
        let left = cc - drift * tc;
        let height = if scaled && left > 1e-9 * cc + TINY { (cv - drift * tv) / left } else { 0.0 };
        let slope = by_time - height * drift;
        let squares = max(vv - slope * tv - height * cv, 0.0);
        Trend {
            time: self.time,
            level: self.value - height * self.cycle,
            slope,
            rate: 0.0,
            height,
            squares,
        }
    }
}

impl Trend {
    /// Without the cycle.
    #[inline(always)]
    pub fn at(&self, time: f64) -> f64 {
        let since = time - self.time;
        self.level
            + self.slope
                * if self.rate == 0.0 { since } else { libm::expm1(self.rate * since) / self.rate }
    }

    pub fn slope_at(&self, time: f64) -> f64 {
        self.slope * libm::exp(self.rate * (time - self.time))
    }

    /// What it expects of a value from which the cycle was taken at its usual height.
    #[inline(always)]
    pub fn expected(&self, time: f64, cycle: f64) -> f64 {
        self.at(time) + self.height * cycle
    }
}
