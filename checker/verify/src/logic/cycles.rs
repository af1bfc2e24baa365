//! Fair cycles: whether there are any, and a short one.
//!
//! Unless the graph can list its components, the search is Emerson and Lei's fixpoint, extended to strong fairness as by Kesten, Pnueli and
//! Raviv. It leaves a *core* in which every point leads to a fair cycle and every bottom component is one.

use budget::Stop;

use super::Direction::{Backwards, Forwards};
use super::{Action, Duty, Graph, LOST, Walk};

/// Components near the start that are tried before any will do.
const NEAR_TRIES: usize = 12;

/// The duties of fairness on `set`, then one for each label in `marks`.
pub(crate) fn duties<G: Graph>(
    graph: &mut G,
    fairness: &[Action],
    marks: impl IntoIterator<Item = usize>,
    set: &G::Set,
) -> Result<Vec<Duty<G::Set>>, Stop> {
    let assumed = fairness.iter().enumerate().map(|(label, action)| {
        Ok(if action.is_strong {
            Duty { label, relief: None, trigger: Some(graph.enabling(set, (label, action), true)?) }
        } else {
            Duty {
                label,
                relief: Some(graph.enabling(set, (label, action), false)?),
                trigger: None,
            }
        })
    });
    assumed
        .chain(marks.into_iter().map(|label| Ok(Duty { label, relief: None, trigger: None })))
        .collect()
}

/// The points of `set` at which a cycle inside it can meet the duty.
fn meeting<G: Graph>(graph: &mut G, duty: &Duty<G::Set>, set: &G::Set) -> Result<G::Set, Stop> {
    let sources = graph.step(Backwards, Some(duty.label), set, set)?;
    let Some(relief) = &duty.relief else { return Ok(sources) };
    let relieved = graph.intersection(relief, set)?;
    graph.union(&sources, &relieved)
}

/// A subset of `set` that holds all its fair cycles, and is empty if there are none.
pub(crate) fn core<G: Graph>(
    graph: &mut G,
    duties: &[Duty<G::Set>],
    set: &G::Set,
) -> Result<G::Set, Stop> {
    if !duties.is_empty()
        && let Some(components) = graph.fair_components(duties, set)?
    {
        return Ok(components);
    }
    let mut core = set.clone();
    loop {
        let before = core.clone();
        for duty in duties {
            let meeting = meeting(graph, duty, &core)?;
            let mut kept = graph.close(Backwards, &meeting, &core)?;
            if let Some(trigger) = &duty.trigger {
                let free = graph.difference(&core, trigger)?;
                kept = graph.union(&kept, &free)?;
            }
            core = kept;
        }
        core = graph.trim(&core)?;
        if duties.is_empty() || core == before || graph.is_empty(&core) {
            return Ok(core);
        }
    }
}

/// Extends a walk, through `within`, into a lasso round a fair cycle of `core`, which it must be able to reach.
pub(crate) fn lasso<G: Graph>(
    graph: &mut G,
    duties: &[Duty<G::Set>],
    walk: &mut Walk<G::Point>,
    within: &G::Set,
    core: &G::Set,
) -> Result<(), Stop> {
    let component = component(graph, duties, walk, within, core.clone())?;
    graph.walk(walk, &component, within)?;
    // Strong fairness asks nothing of a cycle that avoids the trigger, so try without it first.
    let mut owed: Vec<_> = duties.iter().filter(|duty| duty.trigger.is_none()).collect();
    let cycle = loop {
        let cycle = cycle(graph, &owed, walk.end(), &component)?;
        let is_triggered = |duty: &&Duty<_>| {
            duty.trigger
                .as_ref()
                .is_some_and(|set| cycle.points.iter().any(|(point, _)| graph.contains(set, point)))
        };
        let more: Vec<_> = duties
            .iter()
            .filter(is_triggered)
            .filter(|duty| owed.iter().all(|other| other.label != duty.label))
            .collect();
        if more.is_empty() {
            break cycle;
        }
        owed.extend(more);
    };
    walk.loop_start = Some(walk.steps());
    walk.shortest = false;
    walk.points.extend(cycle.points.into_iter().skip(1));
    Ok(())
}

/// A strongly connected part of the core that meets every duty, near the end of the walk if possible.
fn component<G: Graph>(
    graph: &mut G,
    duties: &[Duty<G::Set>],
    walk: &Walk<G::Point>,
    within: &G::Set,
    mut candidates: G::Set,
) -> Result<G::Set, Stop> {
    let mut scout = walk.clone();
    for tries in 0.. {
        let point = if tries < NEAR_TRIES {
            graph.walk(&mut scout, &candidates, within)?;
            scout.end()
        } else {
            graph.pick(&candidates).ok_or(LOST)?
        };
        let here = graph.only(&point)?;
        let ahead = graph.close(Forwards, &here, &candidates)?;
        let around = graph.close(Backwards, &here, &ahead)?;
        candidates = match core(graph, duties, &around)? {
            fair if fair == around => return Ok(fair),
            none if graph.is_empty(&none) => graph.difference(&ahead, &around)?,
            part => part,
        };
    }
    Err(LOST)
}

/// A cycle from `start` inside a fair component that meets the duties.
fn cycle<G: Graph>(
    graph: &mut G,
    duties: &[&Duty<G::Set>],
    start: G::Point,
    component: &G::Set,
) -> Result<Walk<G::Point>, Stop> {
    let home = graph.only(&start)?;
    let mut walk = Walk::from(start);
    for duty in duties {
        if !has_met(graph, duty, &mut walk)? {
            let meeting = meeting(graph, duty, component)?;
            graph.walk(&mut walk, &meeting, component)?;
            if !duty.relief.as_ref().is_some_and(|relief| graph.contains(relief, &walk.end())) {
                step_towards(graph, &mut walk, Some(duty.label), &home, component)?;
            }
        }
    }
    if walk.steps() == 0 {
        let before = graph.step(Backwards, None, &home, component)?;
        graph.walk(&mut walk, &before, component)?;
        step_towards(graph, &mut walk, None, &home, component)?;
    }
    graph.walk(&mut walk, &home, component)?;
    Ok(walk)
}

/// Takes one step inside the component, to `home` if it can.
fn step_towards<G: Graph>(
    graph: &mut G,
    walk: &mut Walk<G::Point>,
    label: Option<usize>,
    home: &G::Set,
    component: &G::Set,
) -> Result<(), Stop> {
    let here = graph.only(&walk.end())?;
    let next = graph.step(Forwards, label, &here, component)?;
    let back = graph.intersection(&next, home)?;
    walk.points.push((graph.pick(&back).or_else(|| graph.pick(&next)).ok_or(LOST)?, label));
    Ok(())
}

/// Whether the walk meets the duty already, perhaps by giving its label to a step that has none.
fn has_met<G: Graph>(
    graph: &mut G,
    duty: &Duty<G::Set>,
    walk: &mut Walk<G::Point>,
) -> Result<bool, Stop> {
    if duty
        .relief
        .as_ref()
        .is_some_and(|relief| walk.points.iter().any(|(point, _)| graph.contains(relief, point)))
    {
        return Ok(true);
    }
    for at in 1..walk.points.len() {
        if walk.points[at].1.is_none() {
            let from = graph.only(&walk.points[at - 1].0)?;
            let to = graph.only(&walk.points[at].0)?;
            let arrived = graph.step(Forwards, Some(duty.label), &from, &to)?;
            if !graph.is_empty(&arrived) {
                walk.points[at].1 = Some(duty.label);
                return Ok(true);
            }
        }
    }
    Ok(false)
}
