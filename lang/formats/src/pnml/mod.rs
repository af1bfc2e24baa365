//! PNML (ISO/IEC 15909-2): place/transition, symmetric and simple high-level nets, in the dialects
//! of the editors that write it. The net's `type` is not trusted; its labels say what it is.

mod arc_labels;
mod formula;
mod graphics;
mod inhibitors;
mod labels;
mod nodes;
mod rates;
mod sorts;
mod tapaal;
mod terms;

use net::ArcKind;
use roxmltree::Node;
use syntax::spelling;

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::names::Names;
use crate::xml::{self, Element};
use crate::{Blueprint, Problem, timing};
use arc_labels::Kind;
use labels::label;
use nodes::{End, Nodes};
use sorts::Declarations;

struct Reader<'a> {
    blueprint: Blueprint,
    nodes: Nodes<'a>,
    declarations: Declarations<'a>,
    /// PIPE's kinds of token with their names here, if the net uses more than one.
    classes: Vec<(&'a str, String)>,
    /// The kind of token, if it uses just one.
    only_class: Option<&'a str>,
    is_tapaal: bool,
}

/// `is_tapaal` says that the file is known to be TAPAAL's. Otherwise its elements tell.
pub(crate) fn read(
    text: &str,
    mut blueprint: Blueprint,
    is_tapaal: bool,
) -> Result<Blueprint, Problem> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let is_tapaal = is_tapaal || tapaal::is_dialect(root);
    let nets = nets(root, is_tapaal, &mut blueprint)?;
    let net = nets[0];
    let nodes = Nodes::collect(root, &nets)?;
    if is_tapaal {
        tapaal::check(root, &nodes, &mut blueprint)?;
    }
    tapaal::check_transport(&nodes)?;
    blueprint.sketch = graphics::read(&nodes);
    let is_coloured = nodes
        .places
        .iter()
        .any(|place| place.child("type").is_some_and(|ty| ty.child("structure").is_some()));
    let mut built_in = Vec::new();
    if is_coloured {
        built_in.extend(terms::BUILT_IN);
    }
    if !is_tapaal && rates::needs_built_ins(&nodes) {
        built_in.extend(timing::BUILT_IN);
    }
    let mut values = Names::reserving(&built_in);
    // TAPAAL still writes some of PIPE's labels, and heeds none.
    let is_stochastic = !is_tapaal && rates::is_stochastic(&nodes);
    let place_names = names(&nodes, &nodes.places, &mut values);
    let transition_names = names(&nodes, &nodes.transitions, &mut Names::default());
    let scope = if is_tapaal { root } else { net };
    let declarations = Declarations::read(scope, &nodes.declarations, values)?;
    let mut reader =
        Reader { blueprint, nodes, declarations, classes: Vec::new(), only_class: None, is_tapaal };
    reader.classes(net);
    reader.places(place_names)?;
    reader.transitions(transition_names, is_stochastic)?;
    reader.arcs()?;
    if is_stochastic {
        reader.rates();
    }
    if is_tapaal {
        tapaal::note_orphans(&mut reader.blueprint);
    }
    reader.blueprint.level_priorities();
    reader.units(net);
    reader.final_markings(net)?;
    reader.blueprint.prologue.splice(0..0, reader.declarations.text);
    Ok(reader.blueprint)
}

/// The nets to read, at least one: TAPAAL's active components, or else the first.
fn nets<'a>(
    root: Node<'a, 'a>,
    is_tapaal: bool,
    blueprint: &mut Blueprint,
) -> Result<Vec<Node<'a, 'a>>, Problem> {
    let mut nets = Vec::from_iter(root.named("net").chain((root.name() == "net").then_some(root)));
    if nets.is_empty() {
        let message = format!("this is not PNML: `{}` holds no `net`", root.name());
        return Err(Problem::malformed(root.span(), message));
    }
    if is_tapaal {
        nets.retain(tapaal::is_active);
    } else if let Some(second) = nets.get(1) {
        let message = "the file holds more than one net, and only the first is read";
        blueprint.notes.push(Problem::note(second.span(), message));
        nets.truncate(1);
    }
    if nets.is_empty() {
        return Err(Problem::malformed(root.span(), "no component of the net is active"));
    }
    Ok(nets)
}

/// The name here and the id of each of some nodes.
fn names<'a>(nodes: &Nodes<'a>, some: &[Node<'a, 'a>], taken: &mut Names) -> Vec<(String, String)> {
    let ids = Vec::from_iter(some.iter().map(|node| nodes.full_id(*node)));
    let wishes =
        some.iter().zip(&ids).map(|(node, id)| (labels::name_and_id(*node).0, id.as_str()));
    taken.assign(&Vec::from_iter(wishes)).into_iter().zip(ids).collect()
}

impl<'a> Reader<'a> {
    fn classes(&mut self, net: Node<'a, 'a>) {
        let lists = self
            .nodes
            .places
            .iter()
            .chain(&self.nodes.arcs)
            .flat_map(|node| ["initialMarking", "inscription"].map(|name| label(*node, name)))
            .flatten();
        let used: indexmap::IndexSet<_> = lists
            .flat_map(labels::classes)
            .filter(|(_, count)| *count != "0")
            .map(|(class, _)| class)
            .collect();
        self.only_class = used.first().copied().filter(|_| used.len() == 1);
        if used.len() > 1 {
            self.classes = used
                .into_iter()
                .map(|class| (class, spelling(&self.declarations.values.fresh(&[class]))))
                .collect();
            let names: Vec<_> = self.classes.iter().map(|(_, name)| name.as_str()).collect();
            self.blueprint
                .prologue
                .push((format!("colset Token = with {};", names.join(" | ")), net.span()));
        }
    }

    fn places(&mut self, names: Vec<(String, String)>) -> Result<(), Problem> {
        for (node, (name, id)) in self.nodes.places.clone().into_iter().zip(names) {
            labels::check_place(node, &mut self.blueprint)?;
            let sort = node
                .child("type")
                .and_then(|ty| ty.child("structure"))
                .map(|ty| self.declarations.sort(ty.inner()?))
                .transpose()?;
            let colours = match sort {
                Some(sort) if !self.declarations.is_dot(&sort) => Some(sort),
                _ if !self.classes.is_empty() => Some("Token".into()),
                _ => None,
            };
            let initial = self.tokens(
                node,
                ["hlinitialMarking", "initialMarking"],
                colours.is_some(),
                &mut Transition::default(),
            )?;
            let place = Place {
                name,
                id,
                colours,
                initial,
                capacity: labels::capacity(node)?.map(Tokens::Plain),
                span: node.span(),
            };
            self.blueprint.places.push(place);
        }
        Ok(())
    }

    fn transitions(
        &mut self,
        names: Vec<(String, String)>,
        is_stochastic: bool,
    ) -> Result<(), Problem> {
        for (node, (name, id)) in self.nodes.transitions.clone().into_iter().zip(names) {
            labels::check_transition(node, &mut self.blueprint)?;
            let mut transition = Transition {
                name,
                id,
                priority: if self.is_tapaal { 0 } else { labels::priority(node, is_stochastic)? },
                span: node.span(),
                ..Transition::default()
            };
            if let Some(condition) =
                node.child("condition").map(labels::structure).transpose()?.flatten()
            {
                let guard = self.declarations.term(condition, &mut transition.variables)?.text;
                if guard != "true" {
                    transition.guard.push(guard);
                }
            }
            self.blueprint.transitions.push(transition);
        }
        Ok(())
    }

    fn arcs(&mut self) -> Result<(), Problem> {
        let mut arcs = self
            .nodes
            .arcs
            .iter()
            .map(|arc| Ok((arc_labels::kind(*arc, &mut self.blueprint)?, *arc)))
            .collect::<Result<Vec<_>, Problem>>()?;
        arcs.sort_by_key(|(kind, _)| *kind);
        for (kind, arc) in arcs {
            if tapaal::is_transport(arc) && arc.has_attribute("transition") {
                self.arc(kind, arc, ["source", "transition"])?;
                self.arc(kind, arc, ["transition", "target"])?;
            } else {
                self.arc(kind, arc, ["source", "target"])?;
            }
        }
        Ok(())
    }

    /// The tokens of a marking or an inscription, from the high-level label or else the plain one.
    fn tokens(
        &mut self,
        node: Node<'a, 'a>,
        [high, plain]: [&str; 2],
        is_coloured: bool,
        user: &mut Transition,
    ) -> Result<Option<Tokens>, Problem> {
        if let Some(term) = node.child(high).map(labels::structure).transpose()?.flatten() {
            let term = self.declarations.term(term, &mut user.variables)?;
            return Ok(Some(
                term.dots.filter(|_| !is_coloured).map_or(Tokens::Text(term.text), Tokens::Plain),
            ));
        }
        let Some(counts) = labels::counts(node, plain)? else { return Ok(None) };
        if !is_coloured {
            return Ok(Some(Tokens::Plain(counts.first().map_or(0, |(_, count)| *count))));
        }
        let terms = counts.iter().map(|count| self.class_tokens(count));
        let terms: Vec<_> = terms.collect::<Option<_>>().ok_or_else(|| {
            Problem::malformed(
                node.span(),
                format!("the place is coloured, but there is no `{high}` to say which tokens"),
            )
        })?;
        if !terms.is_empty() {
            return Ok(Some(Tokens::Text(terms.join(" ++ "))));
        }
        // In a net with classes, a place may be called `empty`.
        let none = self.classes.first().map_or("empty".into(), |(_, name)| format!("0`{name}"));
        Ok((plain == "inscription").then_some(Tokens::Text(none)))
    }

    /// Some tokens of one of PIPE's classes.
    fn class_tokens(&self, (class, count): &(&str, i64)) -> Option<String> {
        let (_, name) = self.classes.iter().find(|(other, _)| other == class)?;
        Some(if *count == 1 { name.clone() } else { format!("{count}`{name}") })
    }

    /// `from` and `to` are the attributes that name its ends.
    fn arc(
        &mut self,
        kind: Kind,
        node: Node<'a, 'a>,
        [from, to]: [&str; 2],
    ) -> Result<(), Problem> {
        let (place, at, is_input) = match (self.nodes.end(node, from)?, self.nodes.end(node, to)?) {
            (End::Place(place), End::Transition(at)) => (place, at, true),
            (End::Transition(at), End::Place(place)) => (place, at, false),
            (End::Refined, _) | (_, End::Refined) => return Ok(()),
            _ => {
                return Err(Problem::malformed(
                    node.span(),
                    "an arc must join a place and a transition",
                ));
            }
        };
        let mut transition = std::mem::take(&mut self.blueprint.transitions[at]);
        if kind == Kind::Inhibitor {
            self.inhibitor(node, place, &mut transition)?;
            self.blueprint.transitions[at] = transition;
            return Ok(());
        }
        let is_coloured = self.blueprint.places[place].colours.is_some();
        let span = node.span();
        let direction = if is_input { ArcKind::Take } else { ArcKind::Give };
        let mut tokens = None;
        if self.is_tapaal {
            // In a net without colours the weight counts, and a term is only left over.
            if !is_coloured
                && node.has_attribute("weight")
                && tapaal::feature(node, "isColored") == Some(false)
            {
                let counts = labels::counts(node, "inscription")?;
                tokens = Some(Tokens::Plain(
                    counts.map_or(1, |all| all.first().map_or(0, |(_, count)| *count)),
                ));
            }
        } else if kind == Kind::Normal {
            tokens = self.computed_tokens(node, direction, place, &mut transition)?;
        }
        if tokens.is_none() {
            let labels = ["hlinscription", "inscription"];
            tokens = self.tokens(node, labels, is_coloured, &mut transition)?;
        }
        self.blueprint.transitions[at] = transition;
        match (kind, tokens.unwrap_or(Tokens::Plain(1))) {
            (Kind::Reset, _) => self.blueprint.add_reset(at, place, span),
            (_, Tokens::Plain(_)) if is_coloured => {
                return Err(Problem::malformed(
                    span,
                    "the arc's place is coloured, but the arc does not say which tokens",
                ));
            }
            (Kind::Test, Tokens::Plain(count)) => self.blueprint.add_test(at, place, count, span),
            (_, tokens) => {
                let kind = match kind {
                    Kind::Test | Kind::Both => ArcKind::Read,
                    _ => direction,
                };
                self.blueprint.transitions[at].arcs.push(Arc { kind, place, tokens, span });
            }
        }
        Ok(())
    }

    /// The units of a nested-unit net. They are only advice, so what is amiss in them is skipped.
    fn units(&mut self, net: Node) {
        let Some(tool) = net.descendants().find(|node| node.attribute("tool") == Some("nupn"))
        else {
            return;
        };
        let mut taken = vec![false; self.blueprint.places.len()];
        for places in tool.descendants().filter(|node| node.name() == "places") {
            let mut unit = Vec::new();
            for id in places.words().split_whitespace() {
                if let Some(place) = self.nodes.place(id)
                    && !taken[place]
                {
                    taken[place] = true;
                    unit.push(place);
                }
            }
            self.blueprint.units.push(unit);
        }
        self.blueprint.units.retain(|unit| !unit.is_empty());
    }

    /// ProM's final markings, as a predicate.
    fn final_markings(&mut self, net: Node) -> Result<(), Problem> {
        let mut cases = Vec::new();
        for marking in net.named("finalmarkings").flat_map(|all| all.named("marking")) {
            let mut counts = vec![0; self.blueprint.places.len()];
            for entry in marking.named("place") {
                let id = entry.required("idref")?;
                let place = self.nodes.place(id).ok_or_else(|| {
                    Problem::malformed(entry.span(), format!("there is no place `{id}`"))
                })?;
                counts[place] =
                    labels::number(entry, entry.child("text").map_or("0", Element::words))?;
            }
            let tests = self
                .blueprint
                .places
                .iter()
                .zip(counts)
                .map(|(place, count)| format!("#{} == {count}", spelling(&place.name)));
            cases.push(tests.collect::<Vec<_>>().join("\n  && "));
        }
        if let Some(all) = net.child("finalmarkings")
            && cases.iter().any(|case| !case.is_empty())
        {
            let name = self.declarations.values.fresh(&["final_marking"]);
            self.blueprint.epilogue.push((
                format!(
                    "/// Whether the marking is a final one.\nfun {name}(): bool =\n  {};",
                    cases.join("\n  || ")
                ),
                all.span(),
            ));
        }
        Ok(())
    }
}
