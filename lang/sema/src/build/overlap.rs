//! Finds tokens that two clusters claim.
//!
//! The patterns on each place are compared in pairs, up to a limit on work. A pair counts only if a
//! token surely matches both, so an overlap may be missed.

use std::collections::BTreeMap;

use net::{Binding, Cluster, Member, Origin, Pattern, PlaceId};
use rustc_hash::FxHashMap;

/// Comparisons of patterns, beyond which an overlap may go unnoticed. It does no harm to a check.
const WORK: usize = 2_000_000;

/// A mention of tokens, and the innermost cluster that has it.
#[derive(Clone, Copy)]
pub(super) struct Claim<'c> {
    pub cluster: &'c Cluster,
    pub origin: Origin,
    pattern: &'c Pattern,
}

fn gather<'c>(cluster: &'c Cluster, claims: &mut BTreeMap<PlaceId, Vec<Claim<'c>>>) {
    for member in &cluster.members {
        match member {
            Member::Cluster(inner) => gather(inner, claims),
            Member::Tokens(place, pattern, origin) => {
                claims.entry(*place).or_default().push(Claim { cluster, origin: *origin, pattern })
            }
        }
    }
}

/// Whether a token surely matches both.
fn meet(a: &Pattern, b: &Pattern) -> bool {
    match (a, b) {
        (Pattern::Any | Pattern::Var(_), _) | (_, Pattern::Any | Pattern::Var(_)) => true,
        (Pattern::Const(token), other) | (other, Pattern::Const(token)) => {
            Binding::default().matching(other, token).is_some()
        }
        (Pattern::Compound(a, left), Pattern::Compound(b, right)) => {
            a == b && left.iter().zip(right).all(|(a, b)| meet(a, b))
        }
        _ => false,
    }
}

/// For each place, at most one pair of claims, the earlier first.
pub(super) fn overlaps(clusters: &[Cluster]) -> Vec<(PlaceId, [Claim<'_>; 2])> {
    let mut claims = BTreeMap::new();
    let mut work = 0..WORK;
    for cluster in clusters {
        gather(cluster, &mut claims);
    }
    let found = claims.into_iter().filter_map(|(place, all)| {
        let mut equal = FxHashMap::default();
        let mut run = 0;
        all.iter().enumerate().find_map(|(at, claim)| {
            // The claims that one piece of text makes for different values meet only if they are equal.
            if claim.origin != all[run].origin {
                run = at;
            }
            let others = all[..run].iter().zip(&mut work).map(|(other, _)| other);
            let mut rivals = equal.insert(claim.pattern, claim).into_iter().chain(others);
            let rival = rivals.find(|other| {
                !std::ptr::eq(other.cluster, claim.cluster) && meet(other.pattern, claim.pattern)
            })?;
            Some((place, [*rival, *claim]))
        })
    });
    found.collect()
}
