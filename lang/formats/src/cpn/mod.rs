//! CPN Tools' `.cpn`. The hierarchy is flattened: each substitution transition gets a copy of its
//! page, in which a port is its socket, and all members of a fusion set are one place.

mod colour_functions;
mod colours;
mod ml;

use indexmap::IndexMap;
use net::ArcKind;
use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::names::Names;
use crate::sketch::{self, Actor, Bends, Page, Position, Seat};
use crate::xml::{self, Element};
use crate::{Blueprint, Problem};
use ml::{Files, Inscriptions, Source, Translator, Type};

const MOST_NODES: usize = 500_000;
const DEEPEST: usize = 200;
/// The priority of a transition that names none. A smaller number goes first.
const NORMAL_PRIORITY: i64 = 1_000;
/// The parts of an arc that are read, or that only say how it is drawn.
const ARC_PARTS: &str =
    "transend placeend annot bendpoint posattr fillattr lineattr textattr arrowattr text";

struct Reader<'a, 'f> {
    ml: Translator<'f>,
    pages: FxHashMap<&'a str, Node<'a, 'a>>,
    /// The fusion set of each member, and the place of each set once it has one.
    fusions: FxHashMap<&'a str, Node<'a, 'a>>,
    fused: FxHashMap<roxmltree::NodeId, usize>,
    instances: FxHashMap<&'a str, usize>,
    place_types: Vec<Type>,
    /// The text of each place's initial marking.
    markings: FxHashMap<usize, &'a str>,
    /// For each place and each transition, its name with that of its page's copy in front.
    full_names: [Vec<String>; 2],
    /// The reset arcs, by transition and place.
    resets: IndexMap<(usize, usize), Node<'a, 'a>>,
    work: usize,
}

/// The text of an inscription, unless it is blank.
fn inscription<'a>(node: Node<'a, 'a>, name: &str) -> Option<Source<'a>> {
    Some(Source::of(node.child(name)?.child("text")?)).filter(|source| !source.is_blank())
}

fn label(node: Node) -> String {
    let text = node.child("text").and_then(|text| text.text()).unwrap_or("");
    let name = Vec::from_iter(text.split_whitespace()).join(" ");
    if name.is_empty() { node.attribute("id").unwrap_or("").into() } else { name }
}

/// CPN Tools counts upwards.
fn position(node: Node) -> Option<Position> {
    sketch::position(node.child("posattr")?, ["x", "y"]).map(|[x, y]| [x, 0.0 - y])
}

/// Shows the translator all code that may run, as any of it may assign a reference.
fn note_running_code(net: Node, ml: &mut Translator) {
    for node in net.named("page").flat_map(Element::elements) {
        for part in ["initmark", "annot", "cond", "time", "code", "priority"] {
            if let Some(source) = inscription(node, part) {
                ml.may_run(source.text);
            }
        }
    }
    for node in net.named("monitorblock").flat_map(|block| block.descendants()) {
        match node.name() {
            "monitor" => ml.blueprint.note_once(node.span(), "monitors are left out".into()),
            "ml" => ml.may_run(Source::of(node).text),
            _ => {}
        }
    }
}

/// Whether the net's clock counts in reals, not integers.
fn has_real_time(net: Node) -> bool {
    let options = net.named("options").flat_map(|options| options.named("option"));
    options
        .filter(|option| option.attribute("name") == Some("realtimestamp"))
        .any(|option| option.descendants().any(|node| node.text() == Some("true")))
}

/// `files` gives what the net loads with `use`.
pub(crate) fn read(text: &str, blueprint: Blueprint, files: Files) -> Result<Blueprint, Problem> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let net = root.child("cpnet").ok_or_else(|| {
        Problem::malformed(
            root.span(),
            format!("this is no net of CPN Tools: `{}` holds no `cpnet`", root.name()),
        )
    })?;
    // Stand-ins cost every proof, so they are for a net that cannot be read without them.
    let options = blueprint.options;
    let exact = flatten(net, Translator::new(blueprint, files)).and_then(Translator::finish);
    let mut refusal = match exact {
        Err(problem) if ml::wants_stand_in(&problem) && !has_real_time(net) => problem,
        _ => return exact,
    };
    if !options.ignore_time {
        refusal.message += "; `--ignore-time` tries one value for it";
        return Err(refusal);
    }
    let mut ml = Translator::new(Blueprint::new(options), files);
    ml.has_stand_ins = true;
    let mut ml = flatten(net, ml)?;
    if ml.truncate() { ml.finish() } else { Err(refusal) }
}

/// Gives the translator all the declarations and nodes of a net.
fn flatten<'a, 'f>(net: Node<'a, 'a>, mut ml: Translator<'f>) -> Result<Translator<'f>, Problem> {
    for block in net.named("globbox") {
        colours::declare_all(block, &mut ml);
    }
    note_running_code(net, &mut ml);
    ml.close_declarations()?;
    let members = net.named("fusion").flat_map(|set| {
        set.named("fusion_elm").map(move |member| Ok((member.required("idref")?, set)))
    });
    let pages = net
        .named("page")
        .map(|page| Ok((page.required("id")?, page)))
        .collect::<Result<_, Problem>>()?;
    let mut reader = Reader {
        ml,
        pages,
        fusions: members.collect::<Result<_, Problem>>()?,
        fused: FxHashMap::default(),
        instances: FxHashMap::default(),
        place_types: Vec::new(),
        markings: FxHashMap::default(),
        full_names: Default::default(),
        resets: IndexMap::new(),
        work: 0,
    };
    let subpages =
        FxHashSet::from_iter(net.descendants().filter_map(|node| node.attribute("subpage")));
    for page in net
        .named("page")
        .filter(|page| !page.attribute("id").is_some_and(|id| subpages.contains(id)))
    {
        reader.page(page, Page::default(), FxHashMap::default(), 0)?;
    }
    if let Some(page) = net
        .named("page")
        .find(|page| !page.attribute("id").is_some_and(|id| reader.instances.contains_key(id)))
    {
        return Err(Problem::malformed(page.span(), "this page is a subpage of itself"));
    }
    Ok(reader.finish())
}

impl<'a, 'f> Reader<'a, 'f> {
    /// `places` has the place of each port that is assigned, and `drawn` says where the copy stands.
    fn page(
        &mut self,
        page: Node<'a, 'a>,
        drawn: Page,
        mut places: FxHashMap<&'a str, usize>,
        depth: usize,
    ) -> Result<(), Problem> {
        self.work += 1 + page.children().count();
        if depth > DEEPEST || self.work > MOST_NODES {
            let message = format!(
                "the pages are nested more than {DEEPEST} deep, or have more than {MOST_NODES} elements in all copies"
            );
            return Err(Problem::too_much(page.span(), message));
        }
        if let Some(constraint) = page.named("constraints").flat_map(Element::elements).next() {
            return Err(Problem::unsupported(
                constraint.span(),
                "the page has a Declare constraint",
            ));
        }
        let copies = self.instances.entry(page.required("id")?).or_default();
        *copies += 1;
        let title = page
            .child("pageattr")
            .and_then(|attributes| attributes.attribute("name"))
            .unwrap_or("page");
        let prefix = if *copies == 1 { title.to_owned() } else { format!("{title} {copies}") };
        let sheet = self.ml.blueprint.sketch.pages.len();
        let name = if drawn.name.is_empty() { prefix.clone() } else { drawn.name };
        self.ml.blueprint.sketch.pages.push(Page { name, ..drawn });
        for node in page.named("place") {
            let id = node.required("id")?;
            if !places.contains_key(id) {
                places.insert(id, self.place(node, &prefix)?);
            }
            let sketch = &mut self.ml.blueprint.sketch;
            if places[id] == sketch.places.len() {
                sketch.places.push(Seat::new(sheet, position(node)));
            } else {
                sketch.pages[sheet].ports.push((places[id], position(node)));
            }
        }
        let end = |arc: Node<'a, 'a>, name: &str| {
            arc.child(name)
                .and_then(|end| end.attribute("idref"))
                .ok_or_else(|| Problem::malformed(arc.span(), format!("this arc has no `{name}`")))
        };
        let mut arcs = FxHashMap::<_, Vec<_>>::default();
        for arc in page.named("arc") {
            for name in arc.elements().map(Element::name) {
                if !ARC_PARTS.split(' ').any(|known| known == name) {
                    self.ml.blueprint.note_unknown_label(arc.span(), name);
                }
            }
            let place = places.get(end(arc, "placeend")?).ok_or_else(|| {
                Problem::malformed(arc.span(), "the arc's place is not on its page")
            })?;
            arcs.entry(end(arc, "transend")?).or_default().push((arc, *place));
        }
        for node in page.named("trans") {
            let own = arcs.remove(node.required("id")?).unwrap_or_default();
            let sketch = &mut self.ml.blueprint.sketch;
            let actor = match node.child("subst") {
                Some(_) => Actor::Page(sketch.pages.len()),
                None => Actor::Transition(sketch.transitions.len()),
            };
            for &(arc, place) in &own {
                let points = Vec::from_iter(arc.named("bendpoint").filter_map(position));
                let is_output = arc.attribute("orientation") == Some("TtoP");
                if !points.is_empty() {
                    sketch.bends.push(Bends { place, actor, is_output, points });
                }
            }
            if let Some(substitution) = node.child("subst") {
                let drawn = Page {
                    name: label(node),
                    parent: Some(sheet),
                    position: position(node),
                    ports: Vec::new(),
                };
                self.substitute(substitution, drawn, &places, depth)?;
            } else {
                sketch.transitions.push(Seat::new(sheet, position(node)));
                self.transition(node, &own, &prefix)?;
            }
        }
        let stray = arcs.into_values().flatten().map(|(arc, _)| arc.span()).min();
        if let Some(span) = stray {
            return Err(Problem::malformed(span, "the arc's transition is not on its page"));
        }
        Ok(())
    }

    fn substitute(
        &mut self,
        node: Node<'a, 'a>,
        drawn: Page,
        sockets: &FxHashMap<&str, usize>,
        depth: usize,
    ) -> Result<(), Problem> {
        let id = node.required("subpage")?;
        let page = *self
            .pages
            .get(id)
            .ok_or_else(|| Problem::malformed(node.span(), format!("there is no page `{id}`")))?;
        let pairs = node
            .attribute("portsock")
            .unwrap_or("")
            .split(['(', ')'])
            .filter(|pair| !pair.trim().is_empty());
        let assigned = pairs.map(|pair| {
            let is_port =
                |port: &str| page.named("place").any(|place| place.attribute("id") == Some(port));
            let ends = pair.split_once(',').filter(|(port, _)| is_port(port.trim()));
            ends.and_then(|(port, socket)| Some((port.trim(), *sockets.get(socket.trim())?)))
                .ok_or_else(|| {
                    Problem::malformed(
                        node.span(),
                        format!("`({pair})` is no pair of a port and a socket"),
                    )
                })
        });
        self.page(page, drawn, assigned.collect::<Result<_, _>>()?, depth + 1)
    }

    fn place(&mut self, node: Node<'a, 'a>, prefix: &str) -> Result<usize, Problem> {
        let name = label(node);
        let (colours, ty) = match inscription(node, "type") {
            Some(written) => {
                let name = written.text.trim();
                let colours = self.ml.colours(name, written.span)?;
                if let Some(span) = colours.timed {
                    let what = format!("the colour set `{name}` is timed");
                    self.ml.blueprint.meet_time(span, &what)?;
                }
                (colours.name.clone(), colours.ty.clone())
            }
            None => ("unit".into(), Type::UNIT),
        };
        let marking = inscription(node, "initmark");
        let initial = marking.map(|source| self.ml.initial_tokens(source, &ty)).transpose()?;
        let places = &mut self.ml.blueprint.places;
        let set = self.fusions.get(node.required("id")?);
        if let Some(at) = set
            .map(|set| *self.fused.entry(set.id()).or_insert(places.len()))
            .filter(|at| *at < places.len())
        {
            let known = &mut places[at].initial;
            let differs = initial.zip(marking).is_some_and(|(own, source)| {
                let first = *self.markings.entry(at).or_insert(source.text);
                *known.get_or_insert(own.clone()) != own && first != source.text
            });
            if ty != self.place_types[at] || differs {
                return Err(Problem::malformed(
                    node.span(),
                    format!(
                        "`{name}` differs from the rest of its fusion set in its colours or tokens"
                    ),
                ));
            }
            return Ok(at);
        }
        self.markings.extend(marking.map(|source| (places.len(), source.text)));
        self.full_names[0].push(format!("{prefix} {name}"));
        places.push(Place {
            name,
            colours: (ty != Type::UNIT).then_some(colours),
            initial,
            span: node.span(),
            ..Place::default()
        });
        self.place_types.push(ty);
        Ok(places.len() - 1)
    }

    fn transition(
        &mut self,
        node: Node<'a, 'a>,
        arcs: &[(Node<'a, 'a>, usize)],
        prefix: &str,
    ) -> Result<(), Problem> {
        let mut transition =
            Transition { name: label(node), span: node.span(), ..Transition::default() };
        let name = transition.name.clone();
        if let Some(time) = inscription(node, "time") {
            self.ml
                .blueprint
                .meet_time(time.span, &format!("the transition `{name}` has a delay"))?;
        }
        if let Some(source) = inscription(node, "channel") {
            let what = format!("the transition `{name}` has a channel");
            return Err(Problem::unsupported(source.span, what));
        }
        let priority =
            inscription(node, "priority").map(|source| self.ml.priority(source)).transpose()?;
        transition.priority = NORMAL_PRIORITY.saturating_sub(priority.unwrap_or(NORMAL_PRIORITY));
        let number = self.ml.blueprint.transitions.len();
        let mut inscriptions = Inscriptions::new(&mut self.ml);
        if let Some(source) = inscription(node, "code") {
            inscriptions.code(source)?;
        }
        for &(arc, place) in arcs {
            let kind = match arc.required("orientation")? {
                "PtoT" => ArcKind::Take,
                "TtoP" => ArcKind::Give,
                "BOTHDIR" => ArcKind::Read,
                "Inhibitor" => ArcKind::UnlessAny,
                "Reset" => {
                    self.resets.entry((number, place)).or_insert(arc);
                    continue;
                }
                other => {
                    return Err(Problem::unsupported(
                        arc.span(),
                        format!("this arc has the orientation `{other}`"),
                    ));
                }
            };
            let (tokens, span) = match (inscription(arc, "annot"), &self.place_types[place]) {
                _ if kind == ArcKind::UnlessAny => (Tokens::Plain(1), arc.span()),
                (Some(source), ty) => {
                    (inscriptions.tokens(source, ty, kind == ArcKind::Give)?, source.span)
                }
                (None, ty) if *ty == Type::UNIT => (Tokens::Plain(1), arc.span()),
                (None, _) => {
                    return Err(Problem::malformed(
                        arc.span(),
                        format!("an arc of `{name}` has no inscription"),
                    ));
                }
            };
            transition.arcs.push(Arc { kind, place, tokens, span });
        }
        if let Some(source) = inscription(node, "cond") {
            inscriptions.guard(source)?;
        }
        inscriptions.finish(&mut transition)?;
        self.full_names[1].push(format!("{prefix} {name}"));
        self.ml.blueprint.transitions.push(transition);
        Ok(())
    }

    /// A node keeps its own name if no other has it.
    fn finish(mut self) -> Translator<'f> {
        let blueprint = &mut self.ml.blueprint;
        let assign = |names: &mut Names, own: Vec<&mut String>, full: &[String]| {
            let fresh = names.assign(&Vec::from_iter(
                own.iter().zip(full).map(|(own, full)| (own.as_str(), full.as_str())),
            ));
            for (own, fresh) in own.into_iter().zip(fresh) {
                *own = fresh;
            }
        };
        assign(
            &mut self.ml.names,
            blueprint.places.iter_mut().map(|place| &mut place.name).collect(),
            &self.full_names[0],
        );
        let transitions = blueprint.transitions.iter_mut().map(|transition| &mut transition.name);
        assign(&mut Names::default(), transitions.collect(), &self.full_names[1]);
        // CPN Tools resets last, so the place loses what the transition gives it too.
        for ((transition, place), arc) in self.resets {
            blueprint.cancel_gifts(transition, place);
            blueprint.add_reset(transition, place, arc.span());
        }
        blueprint.level_priorities();
        self.ml
    }
}
