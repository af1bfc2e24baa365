//! Whether bounds on linear forms can all be met, by the simplex method of Dutertre and de Moura.
//!
//! Each *basic* variable is a row over the others. Those lie within their bounds, at whole numbers,
//! and a pivot mends one row that does not. Bounds come and go without a change to the rows, so
//! a series of questions shares its work, and only the rows near a question are ever touched. That,
//! and that it can be stopped, is why no library's solver is used.
//!
//! All is in integers. A row that cannot be mended is a proof after Farkas, which counts once it
//! has been checked against the definitions of its variables.

use std::collections::{BTreeMap, BTreeSet};

use budget::{Budget, Stop};
use index_vec::IndexVec;

index_vec::define_index_type! { pub(super) struct Var = u32; }

/// Sorted by variable.
pub(super) type Terms = Vec<(Var, i64)>;
/// The reasons that were given for some bounds.
pub(super) type Reasons = BTreeSet<u32>;

/// No coefficient is larger, so that no sum of two products overflows.
pub(super) const LARGEST: i64 = 1 << 30;
const MOST_ENTRIES: usize = 12_000_000;
/// After so many pivots for one question, Bland's rule takes turns with the one that keeps rows short.
const BOLD_PIVOTS: u64 = 2_000;

/// The limit of a question that has used up its fuel, or has outgrown the rows. No more may be asked.
pub(super) const TOO_HARD: Stop = Stop::Limit("the state equation is too hard");

#[derive(Clone, Copy)]
struct Bound {
    value: i64,
    reason: u32,
}

#[derive(Default)]
struct Variable {
    /// Over earlier variables. One that is free has none.
    definition: Option<Terms>,
    /// The lower and the upper one.
    bounds: [Option<Bound>; 2],
    row: Option<usize>,
    /// While it has no row.
    value: i64,
    /// All rows that have it, and some that had.
    users: Vec<u32>,
}

/// `scale * basic` is the sum of the terms, which is `sum` now.
#[derive(Clone)]
struct Row {
    basic: Var,
    scale: i64,
    terms: Terms,
    sum: i128,
}

#[derive(Default)]
pub(super) struct Simplex {
    variables: IndexVec<Var, Variable>,
    rows: Vec<Row>,
    /// The bounds that were replaced.
    trail: Vec<(Var, usize, Option<Bound>)>,
    /// Every basic variable that is out of its bounds is among these.
    suspects: BTreeSet<Var>,
    pub entries: usize,
    /// The entries that may still be visited.
    pub fuel: u64,
}

pub(super) fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Row {
    fn factor(&self, var: Var) -> Option<i64> {
        let at = self.terms.binary_search_by_key(&var, |(own, _)| *own).ok()?;
        Some(self.terms[at].1)
    }

    /// Puts `other` in for its basic variable, whose term here was worth `worth`. `gained` hears of new terms.
    fn substitute(
        &mut self,
        other: &Row,
        worth: i128,
        mut gained: impl FnMut(Var),
    ) -> Result<(), Stop> {
        let Some(factor) = self.factor(other.basic) else { return Ok(()) };
        let common = gcd(factor, other.scale);
        let mine = other.scale / common;
        let theirs = factor / common;
        let mut merged = Vec::with_capacity(self.terms.len() + other.terms.len());
        let mut own = self.terms.iter().filter(|(var, _)| *var != other.basic).peekable();
        for &(var, factor) in &other.terms {
            while let Some((earlier, factor)) = own.next_if(|(own, _)| *own < var) {
                merged.push((*earlier, factor * mine));
            }
            let before = own.next_if(|(own, _)| *own == var);
            let total = before.map_or(0, |(_, own)| own * mine) + factor * theirs;
            if before.is_none() {
                gained(var);
            }
            if total != 0 {
                merged.push((var, total));
            }
        }
        merged.extend(own.map(|(var, factor)| (*var, factor * mine)));
        self.terms = merged;
        self.scale *= mine;
        let rest = (self.sum - worth).checked_mul(mine.into());
        let put_in = other.sum.checked_mul(theirs.into());
        self.sum = rest.zip(put_in).and_then(|(a, b)| a.checked_add(b)).ok_or(TOO_HARD)?;
        self.shorten()
    }

    fn shorten(&mut self) -> Result<(), Stop> {
        let mut common = self.scale;
        for (_, factor) in &self.terms {
            if common == 1 {
                break;
            }
            common = gcd(*factor, common);
        }
        if common > 1 {
            self.scale /= common;
            self.sum /= i128::from(common);
            for (_, factor) in &mut self.terms {
                *factor /= common;
            }
        }
        let fits = self.terms.iter().all(|(_, factor)| factor.abs() <= LARGEST);
        if fits && self.scale <= LARGEST { Ok(()) } else { Err(TOO_HARD) }
    }
}

impl Simplex {
    /// A variable at 0.
    pub(super) fn free(&mut self) -> Var {
        self.variables.push(Variable::default())
    }

    /// A variable that is the sum of the terms, whose factors must not pass [`LARGEST`].
    pub(super) fn define(&mut self, definition: Terms) -> Result<Var, Stop> {
        let basic = self.variables.next_idx();
        let worth = |(var, factor): &(Var, i64)| match &self.variables[*var] {
            Variable { row: None, value, .. } => i128::from(*factor) * i128::from(*value),
            _ => 0,
        };
        let sum = definition.iter().map(worth).sum();
        let mut row = Row { basic, scale: 1, terms: definition.clone(), sum };
        for (var, _) in &definition {
            if let Some(other) = self.variables[*var].row {
                row.substitute(&self.rows[other], 0, |_| {})?;
                self.spend(row.terms.len())?;
            }
        }
        for (var, _) in &row.terms {
            self.variables[*var].users.push(self.rows.len() as u32);
        }
        self.entries += row.terms.len();
        self.rows.push(row);
        let row = Some(self.rows.len() - 1);
        Ok(self.variables.push(Variable {
            definition: Some(definition),
            row,
            ..Variable::default()
        }))
    }

    pub(super) fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.fuel = self.fuel.checked_sub(work as u64).ok_or(TOO_HARD)?;
        Ok(())
    }

    pub(super) fn value(&self, var: Var) -> f64 {
        match self.variables[var].row {
            Some(row) => self.rows[row].sum as f64 / self.rows[row].scale as f64,
            None => self.variables[var].value as f64,
        }
    }

    /// The lower and the upper bound.
    pub(super) fn bounds(&self, var: Var) -> [Option<i64>; 2] {
        self.variables[var].bounds.map(|bound| Some(bound?.value))
    }

    /// What [`Simplex::retract`] goes back to.
    pub(super) fn mark(&self) -> usize {
        self.trail.len()
    }

    pub(super) fn retract(&mut self, mark: usize) {
        for (var, side, bound) in self.trail.drain(mark..).rev() {
            self.variables[var].bounds[side] = bound;
        }
    }

    /// Gives the reasons, and changes nothing, if the variable's other bound contradicts this one.
    pub(super) fn bound(
        &mut self,
        var: Var,
        is_upper: bool,
        value: i64,
        reason: u32,
    ) -> Option<Reasons> {
        let side = usize::from(is_upper);
        let is_beyond = |other: i64| if is_upper { other > value } else { other < value };
        let variable = &mut self.variables[var];
        if let Some(opposite) = variable.bounds[1 - side].filter(|bound| is_beyond(bound.value)) {
            return Some([reason, opposite.reason].into());
        }
        if variable.bounds[side].is_some_and(|bound| !is_beyond(bound.value)) {
            return None;
        }
        self.trail.push((var, side, variable.bounds[side].replace(Bound { value, reason })));
        if variable.row.is_some() {
            self.suspects.insert(var);
        } else if is_beyond(variable.value) {
            let change =
                i128::from(value) - i128::from(std::mem::replace(&mut variable.value, value));
            let users = self.take_users(var);
            for user in &users {
                let row = &mut self.rows[*user as usize];
                row.sum += change * i128::from(row.factor(var).unwrap_or(0));
                self.suspects.insert(row.basic);
            }
            self.variables[var].users = users;
        }
        None
    }

    fn take_users(&mut self, var: Var) -> Vec<u32> {
        let mut users = std::mem::take(&mut self.variables[var].users);
        users.sort_unstable();
        users.dedup();
        users.retain(|user| self.rows[*user as usize].factor(var).is_some());
        users
    }

    /// Nothing if the values now meet all bounds; or else the reasons why none can.
    pub(super) fn check(&mut self, budget: &Budget) -> Result<Option<Reasons>, Stop> {
        let mut pivots = 0u64;
        while let Some(basic) = self.suspects.first().copied() {
            let Some((at, side, bound)) = self.breach(basic) else {
                self.suspects.pop_first();
                continue;
            };
            budget.poll()?;
            self.spend(self.rows[at].terms.len())?;
            pivots += 1;
            // Bland's turns double in length, so one of them is long enough to end.
            let is_bold = pivots < BOLD_PIVOTS || pivots >> (pivots.ilog2() - 1) & 1 == 1;
            let mut movable = self.rows[at].terms.iter().filter(|(var, factor)| {
                let variable = &self.variables[*var];
                let limit = variable.bounds[side ^ usize::from(*factor > 0)];
                limit.is_none_or(|limit| limit.value != variable.value)
            });
            let entering = if is_bold {
                let cost = |var: Var| self.variables[var].users.len();
                movable.min_by_key(|(var, factor)| (factor.abs() > 1, cost(*var)))
            } else {
                movable.next()
            };
            let Some(&(entering, factor)) = entering else { return self.proof(at, side).map(Some) };
            self.pivot(at, entering, factor, bound.value)?;
        }
        Ok(None)
    }

    /// The row of a variable, and the side and the bound that it is beyond.
    fn breach(&self, var: Var) -> Option<(usize, usize, Bound)> {
        let at = self.variables[var].row?;
        let row = &self.rows[at];
        let scaled = |bound: &Bound| i128::from(bound.value) * i128::from(row.scale);
        match self.variables[var].bounds {
            [Some(lower), _] if row.sum < scaled(&lower) => Some((at, 0, lower)),
            [_, Some(upper)] if row.sum > scaled(&upper) => Some((at, 1, upper)),
            _ => None,
        }
    }

    /// Makes `entering` the basic variable of a row, and leaves the one that was at `value`.
    fn pivot(&mut self, at: usize, entering: Var, factor: i64, value: i64) -> Result<(), Stop> {
        let users = self.take_users(entering);
        let before = i128::from(self.variables[entering].value);
        let row = &mut self.rows[at];
        let leaving = std::mem::replace(&mut row.basic, entering);
        let rest = row.sum - i128::from(factor) * before;
        row.sum = (i128::from(row.scale) * i128::from(value) - rest) * i128::from(factor.signum());
        row.terms.retain(|(var, _)| *var != entering);
        let position = row.terms.partition_point(|(var, _)| *var < leaving);
        row.terms.insert(position, (leaving, -row.scale));
        for (_, own) in &mut row.terms {
            *own *= -factor.signum();
        }
        row.scale = factor.abs();
        let row = row.clone();
        self.variables[entering].row = Some(at);
        self.suspects.insert(entering);
        let left = &mut self.variables[leaving];
        left.row = None;
        left.value = value;
        left.users = vec![at as u32];
        for user in users.into_iter().filter(|user| *user as usize != at) {
            let other = &mut self.rows[user as usize];
            let worth = before * i128::from(other.factor(entering).unwrap_or(0));
            let length = other.terms.len();
            other.substitute(&row, worth, |var| self.variables[var].users.push(user))?;
            self.entries = self.entries + other.terms.len() - length;
            self.suspects.insert(other.basic);
            self.spend(length + row.terms.len())?;
            if self.entries > MOST_ENTRIES {
                return Err(TOO_HARD);
            }
        }
        Ok(())
    }

    /// Checks that the row is an identity whose bounds contradict it, and gives their reasons.
    fn proof(&mut self, at: usize, side: usize) -> Result<Reasons, Stop> {
        let row = &self.rows[at];
        let sign = if side == 0 { 1 } else { -1 };
        // This sum is 0 by the definitions, and negative by the bounds.
        let terms = row.terms.iter().copied().chain([(row.basic, -row.scale)]);
        let mut sum =
            BTreeMap::from_iter(terms.map(|(var, factor)| (var, i128::from(sign * factor))));
        let mut reasons = Reasons::new();
        let mut most = 0;
        for (var, factor) in &sum {
            let bound = self.variables[*var].bounds[usize::from(*factor > 0)].ok_or(TOO_HARD)?;
            most += factor * i128::from(bound.value);
            reasons.insert(bound.reason);
        }
        while let Some((var, factor)) = sum.pop_last() {
            if factor != 0 {
                for (inner, own) in self.variables[var].definition.as_ref().ok_or(TOO_HARD)? {
                    *sum.entry(*inner).or_default() += factor * i128::from(*own);
                }
            }
        }
        if most < 0 { Ok(reasons) } else { Err(TOO_HARD) }
    }
}

#[cfg(test)]
mod tests {
    use budget::Limits;

    use super::*;

    /// A proof checks itself, so what is left to see is that there is always an answer, and that values are true.
    #[test]
    fn random_bounds_are_met_or_refuted() {
        let budget = Budget::new(Limits::default());
        let mut random = fastrand::Rng::with_seed(3);
        let mut answers = [0; 2];
        for _ in 0..300 {
            let mut simplex = Simplex { fuel: u64::MAX, ..Simplex::default() };
            let mut all = Vec::from_iter((0..4).map(|_| simplex.free()));
            for _ in 0..12 {
                let terms = all[..all.len().min(6)].iter().map(|var| (*var, random.i64(-2..3)));
                all.push(
                    simplex.define(terms.filter(|(_, factor)| *factor != 0).collect()).unwrap(),
                );
                let mark = simplex.mark();
                let var = all[random.usize(..all.len())];
                let clash = simplex.bound(var, random.bool(), random.i64(-9..9), 0);
                let is_refuted = clash.is_some() || simplex.check(&budget).unwrap().is_some();
                answers[usize::from(is_refuted)] += 1;
                if is_refuted {
                    simplex.retract(mark);
                    assert_eq!(simplex.check(&budget), Ok(None));
                }
                for (var, variable) in simplex.variables.iter_enumerated() {
                    let value = simplex.value(var);
                    let [lower, upper] = simplex.bounds(var);
                    assert!(lower.is_none_or(|lower| value >= lower as f64));
                    assert!(upper.is_none_or(|upper| value <= upper as f64));
                    if let Some(terms) = &variable.definition {
                        let each =
                            terms.iter().map(|(var, factor)| simplex.value(*var) * *factor as f64);
                        assert!((each.sum::<f64>() - value).abs() < 1e-6);
                    }
                }
            }
        }
        assert!(answers.iter().all(|count| *count > 100), "{answers:?}");
    }
}
