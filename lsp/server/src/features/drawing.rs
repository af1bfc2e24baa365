//! What a client needs to draw the net and to play on it. Nothing is kept between requests.

use std::time::{Duration, Instant};

use ide::{Diagram, Game, Markup, Move, Pick, Standing, Start, Turn};
use lsp_types::{Position, Url};
use serde::Deserialize;
use serde_json::{Value, json};

use super::View;
use crate::convert::{Lines, Locator};
use crate::state::State;

/// Numbers of nodes and links: up to which a net is drawn whole, and in the part shown of a larger one.
const WHOLE: (usize, usize) = (80, 200);
const PART: (usize, usize) = (24, 60);
/// Enabled bindings that are listed for one transition.
const MOST_BINDINGS: usize = 100;
/// Other requests wait while a game is played.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Deserialize)]
pub(crate) struct NetParams {
    pub uri: Url,
    position: Option<Position>,
    near: Option<String>,
}

impl NetParams {
    /// The node round which a part of a large net is shown.
    pub(super) fn centre(&self, view: &View, diagram: &Diagram) -> usize {
        let named = diagram.nodes.iter().rposition(|node| Some(&node.name) == self.near.as_ref());
        let at_cursor = || {
            let file = view.model.program.file(view.model.program.root);
            let offset = Lines::new(file.original(), view.encoding).offset(self.position?);
            if !view.is_foreign() {
                return diagram.node_at(&view.model, offset);
            }
            let starts = diagram.nodes.iter().map(|node| file.in_original(node.at.span).start);
            let before = starts.enumerate().filter(|(_, start)| *start <= offset);
            before.max_by_key(|(_, start)| *start).map(|(at, _)| at)
        };
        named.or_else(at_cursor).unwrap_or(0)
    }
}

#[derive(Deserialize)]
pub(crate) struct PlayParams {
    uri: Url,
    moves: Vec<Move>,
    start: Option<Start>,
    /// Changes the start.
    pick: Option<Pick>,
}

#[derive(Deserialize)]
pub(crate) struct TraceParams {
    uri: Url,
    property: String,
}

/// An interrupt that fires once this much time has passed.
pub(crate) fn deadline(patience: Duration) -> impl Fn() -> bool {
    let started = Instant::now();
    move || started.elapsed() > patience
}

impl State {
    /// Answers `tessera/net`: the diagram, or of a large one the part round a node.
    pub(crate) fn net(&mut self, params: NetParams) -> Option<Value> {
        let view = self.view_of_any(&params.uri)?;
        let mut diagram = Diagram::of(&view.model, view.model.net.as_ref()?);
        let total = diagram.nodes.len();
        if total > WHOLE.0 || diagram.links.len() > WHOLE.1 {
            let centre = params.centre(&view, &diagram);
            diagram = diagram.around(centre, PART.0, PART.1);
        }
        let mut locator = Locator::new(self, vec![&view.model.program]);
        let nodes = diagram.nodes.iter().map(|node| json!({"name": node.name, "kind": node.kind, "detail": node.detail, "marked": node.is_marked, "location": locator.location(node.at)}));
        Some(json!({"nodes": nodes.collect::<Value>(), "arcs": diagram.links, "total": total}))
    }

    /// Answers `tessera/play`: the marking and the enabled bindings after some moves.
    pub(crate) fn play(&mut self, params: PlayParams) -> Option<Value> {
        let net = self.view_of_any(&params.uri)?.model.net.clone()?;
        let mut game = Game::new(net.clone());
        let late = deadline(PATIENCE);
        let started = game.restart(&params.start.unwrap_or_default(), &late);
        let problem = params.pick.map_or(started, |pick| game.pick(&pick, &late)).err();
        let problem =
            problem.or_else(|| params.moves.iter().find_map(|next| game.play(next, &late).err()));
        let enabled = game.enabled(&deadline(PATIENCE));
        let turns =
            enabled.iter().flat_map(|all| all.chunk_by(|a, b| a.transition == b.transition));
        let turns = turns
            .flat_map(|same| same.iter().take(MOST_BINDINGS))
            .map(|firing| Turn::of(&net, firing.transition, &firing.binding));
        let marked = game.marking().iter_enumerated().filter(|(_, tokens)| !tokens.is_empty());
        let marking = marked.map(|(place, tokens)| json!({"place": net.places[place].name, "count": tokens.size().to_string(), "tokens": ide::show_tokens(&net, place, tokens)}));
        Some(json!({
            "played": game.position(),
            "problem": problem.as_ref().or(enabled.as_ref().err()),
            "marking": marking.collect::<Value>(),
            "enabled": Vec::from_iter(turns),
            "start": game.start(),
            "open": game.open_parts(),
            "assignments": game.assignments(game.position()),
            "truncation": net.truncation(),
            "standstill": ide::standstill(&net),
        }))
    }

    /// Answers `tessera/trace`: a property's trace, with the marking after each step.
    pub(crate) fn trace(&mut self, params: TraceParams) -> Option<Value> {
        let view = self.view_of_any(&params.uri)?;
        let net = view.model.net.as_ref()?;
        let verdicts = &self.documents[&view.path].verification.verdicts;
        let Standing::Reported(report) = verdicts.of(&params.property) else { return None };
        let mut trace = json!(report.route()?);
        let mut game = Game::new(net.clone());
        let late = deadline(PATIENCE);
        let words = |game: &Game| ide::show_marking(net, game.marking()).render(Markup::Plain);
        let mut locator = Locator::new(self, vec![&view.model.program]);
        if let Some(start) = report.start() {
            game.restart(start, &late).ok()?;
            trace["start"] = json!(start);
        }
        trace["initial"] = words(&game).into();
        for (at, step) in report.steps.iter().flatten().enumerate() {
            let is_played = game.position() == at && game.play(&step.turn.r#move, &late).is_ok();
            let object = &mut trace["steps"][at];
            object["marking"] = is_played.then(|| words(&game)).into();
            object["assignments"] = json!(game.assignments(at + 1));
            object["changes"] = step.changes.render(Markup::Plain).into();
            object["location"] = json!(
                step.transition.location(&view.model.program).and_then(|at| locator.location(at))
            );
        }
        Some(trace)
    }
}
