//! Writes the program of a recipe.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use crate::catalogue::Kind;
use crate::recipe::{Chain, Link, Partner, Step};
use crate::template::{group, word};
use crate::{File, Language, Program, Recipe, Role};

/// Text of one or more lines, and the chain that it belongs to.
type Item = (Option<usize>, String);

#[derive(Default)]
struct Unit {
    includes: BTreeSet<String>,
    needs_gnu_source: bool,
    items: Vec<Item>,
}

/// The pointer that a sequence of idioms carries.
#[derive(Clone, Default)]
struct Cargo {
    /// A type that a name can follow, as in `struct B *`.
    ty: String,
    /// A constant of that type which points elsewhere. With none, null serves.
    decoy: Option<String>,
}

/// What the words of one step stand for.
struct Scope<'r> {
    /// What `@` becomes.
    number: usize,
    role: Role,
    cargo: Cargo,
    input: String,
    output: String,
    holes: slice::Iter<'r, Vec<Link>>,
}

struct Writer<'r> {
    recipe: &'r Recipe,
    program: Program,
    units: BTreeMap<Role, Unit>,
    names: usize,
    has_asked: bool,
    /// The index of the chain that is being written.
    chain: Option<usize>,
    /// How that chain's origin uses its pointer, which it calls `$p`.
    usage: String,
    /// A statement that ends `main` and the program.
    last: Option<Item>,
}

pub(crate) fn program(recipe: &Recipe) -> Program {
    let program = Program {
        files: Vec::new(),
        flags: Vec::new(),
        link_flags: Vec::new(),
        module_flags: Vec::new(),
        may_be_refused: false,
        features: BTreeSet::new(),
        places: BTreeSet::new(),
    };
    let (units, usage) = (BTreeMap::new(), String::new());
    let mut writer = Writer {
        recipe,
        program,
        units,
        names: 0,
        has_asked: false,
        chain: None,
        usage,
        last: None,
    };
    writer.outermost(Kind::Build, &recipe.build);
    let mut main = vec![(None, "int main(void) {".to_owned())];
    for (index, chain) in recipe.chains.iter().enumerate() {
        writer.chain = Some(index);
        main.push((writer.chain, writer.outermost(Kind::Frame, &chain.frame)));
    }
    main.extend(writer.last.take());
    main.push((None, "}".to_owned()));
    writer.unit(Role::Main).items.extend(main);
    writer.finish()
}

impl<'r> Writer<'r> {
    fn finish(mut self) -> Program {
        if let Some(marker) = self.recipe.marker.as_ref().filter(|_| self.has_asked) {
            self.unit(Role::Main).items.insert(0, (None, marker.declaration.clone()));
        }
        let language = self.recipe.language;
        let files = self.units.into_iter().map(|(role, unit)| unit.file(role, language));
        self.program.files = files.collect();
        if self.recipe.main_is_last {
            self.program.files.reverse();
        }
        self.program
    }

    fn unit(&mut self, role: Role) -> &mut Unit {
        self.units.entry(role).or_default()
    }

    fn scope(&mut self, step: &'r Step, role: Role, cargo: Cargo, input: &str) -> Scope<'r> {
        self.names += 1;
        let (number, holes) = (self.names, step.holes.iter());
        Scope { number, role, cargo, input: input.to_owned(), output: format!("p{number}"), holes }
    }

    fn outermost(&mut self, kind: Kind, step: &'r Step) -> String {
        let mut scope = self.scope(step, Role::Main, Cargo::default(), "");
        self.step(kind, step, &mut scope)
    }

    fn chain(&mut self, chain: &'r Chain) -> String {
        let mut origin = self.scope(&chain.origin, Role::Main, Cargo::default(), "");
        let birth = self.step(Kind::Origin, &chain.origin, &mut origin);
        let (journey, last) = self.links(&chain.links, Role::Main, &origin.cargo, origin.output);
        let mut ending = self.scope(&chain.ending, Role::Main, origin.cargo, &last);
        [birth, journey, self.step(Kind::Ending, &chain.ending, &mut ending)].join("\n")
    }

    /// The statements of a sequence, and the variable in which the pointer comes out.
    fn links(
        &mut self,
        links: &'r [Link],
        role: Role,
        cargo: &Cargo,
        first: String,
    ) -> (String, String) {
        let (mut statements, mut previous, mut last) = (Vec::new(), first.clone(), first.clone());
        for link in links {
            match link {
                Link::Hide(step) => {
                    let mut scope = self.scope(step, role, cargo.clone(), &last);
                    statements.push(self.step(Kind::Place, step, &mut scope));
                    previous = std::mem::replace(&mut last, scope.output);
                }
                Link::Ask(_) if role != Role::Main => {}
                Link::Ask(Partner::First) => statements.extend(self.ask(cargo, &first, &last)),
                Link::Ask(Partner::Previous) => {
                    statements.extend(self.ask(cargo, &last, &previous));
                }
                Link::Ask(Partner::Decoy) => {
                    statements
                        .extend(cargo.decoy.as_ref().and_then(|to| self.ask(cargo, &last, to)));
                }
            }
        }
        (statements.join("\n"), last)
    }

    fn ask(&mut self, cargo: &Cargo, one: &str, other: &str) -> Option<String> {
        let name = &self.recipe.marker.as_ref()?.name;
        self.has_asked = true;
        // A type with a name of its own may be a pointer to a function.
        let cast = if cargo.ty.ends_with('*') { "" } else { "(void *)" };
        Some(format!("{name}({cast}{one}, {cast}{other});"))
    }

    /// Adds a step's declarations to their files, and gives its statements.
    fn step(&mut self, kind: Kind, step: &'r Step, scope: &mut Scope<'r>) -> String {
        let entry = step.entry(kind, self.recipe.language);
        self.program.features.extend(&entry.features);
        self.program.places.extend(entry.features.first().map(|_| entry.name));
        let here = scope.role;
        let there = if here == Role::Main { Role::Other } else { Role::Main };
        let mut statements = Vec::new();
        for line in step.lines(kind, self.recipe.language) {
            let line = line.replace('@', &scope.number.to_string());
            let (keyword, rest) = line.split_once(' ').unwrap_or((&line, ""));
            let words = rest.split_whitespace().map(str::to_owned);
            match keyword {
                "let" => {}
                "include" => self.unit(here).includes.extend(words),
                "gnu" => self.unit(here).needs_gnu_source = true,
                "flag" => add_new(&mut self.program.flags, words),
                "link" => add_new(&mut self.program.link_flags, words),
                "module" => self.program.module_flags.extend(words),
                "refusable" => self.program.may_be_refused = true,
                "last" => self.last = Some((self.chain, rest.to_owned())),
                "type" => scope.cargo.ty = rest.to_owned(),
                "decoy" => scope.cargo.decoy = Some(rest.to_owned()),
                "use" => self.usage = rest.to_owned(),
                "top" => self.declare(&[here], rest, scope),
                "other" => self.declare(&[there], rest, scope),
                "both" => self.declare(&[here, there], rest, scope),
                "shared" => self.declare(&[here, Role::Outside], rest, scope),
                "outside" => self.declare(&[Role::Outside], rest, scope),
                _ => statements.push(self.fill(&line, here, scope)),
            }
        }
        statements.join("\n")
    }

    /// What is nested in a declaration is declared before it.
    fn declare(&mut self, roles: &[Role], text: &str, scope: &mut Scope<'r>) {
        let item = (self.chain, self.fill(text, roles[0], scope));
        roles.iter().for_each(|&role| self.unit(role).items.push(item.clone()));
    }

    fn fill(&mut self, mut text: &str, role: Role, scope: &mut Scope<'r>) -> String {
        let mut filled = String::new();
        while let Some((before, after)) = text.split_once('$') {
            let (name, rest) = word(after);
            text = rest;
            filled += before;
            let Cargo { ty, decoy } = &scope.cargo;
            filled += &match name {
                "T" if ty.ends_with('*') => {
                    text = rest.strip_prefix(' ').unwrap_or(rest);
                    ty.clone()
                }
                "T" => ty.clone(),
                "in" => scope.input.clone(),
                "out" => scope.output.clone(),
                "result" => declaration(ty, &scope.output),
                "decoy" => decoy.clone().unwrap_or_else(|| format!("(({ty})0)")),
                "chain" => {
                    let chain = self.chain.expect("only a frame has a chain");
                    format!("\n{}\n", self.chain(&self.recipe.chains[chain]))
                }
                "hide" | "via" | "use" => {
                    let (parts, rest) = group(rest, ';');
                    text = rest;
                    let parts = parts.iter().map(|part| self.fill(part.trim(), role, scope));
                    let parts = Vec::from_iter(parts);
                    self.construct(name, &parts, role, scope)
                }
                _ => panic!("`${name}` means nothing in the catalogue"),
            };
        }
        filled + text
    }

    fn construct(
        &mut self,
        name: &str,
        parts: &[String],
        role: Role,
        scope: &mut Scope<'r>,
    ) -> String {
        let (cargo, variable, value) = match (name, parts) {
            ("use", [pointer]) => return self.usage.replace("$p", pointer),
            ("hide", [variable, value]) => (scope.cargo.clone(), variable, value),
            ("via", [ty, variable, value, decoy @ ..]) => {
                (Cargo { ty: ty.clone(), decoy: decoy.first().cloned() }, variable, value)
            }
            _ => panic!("`${name}` cannot take {parts:?}"),
        };
        let declared = declaration(&cargo.ty, variable);
        let Some(links) = scope.holes.next().filter(|links| !links.is_empty()) else {
            return format!("{declared} = {value};");
        };
        self.names += 1;
        let first = format!("p{}", self.names);
        let start = declaration(&cargo.ty, &first);
        let (journey, last) = self.links(links, role, &cargo, first);
        format!("{start} = {value};\n{journey}\n{declared} = {last};")
    }
}

fn declaration(ty: &str, name: &str) -> String {
    format!("{ty}{}{name}", if ty.ends_with('*') { "" } else { " " })
}

fn add_new(list: &mut Vec<String>, words: impl Iterator<Item = String>) {
    for word in words {
        if !list.contains(&word) {
            list.push(word);
        }
    }
}

impl Unit {
    fn file(self, role: Role, language: Language) -> File {
        // C++ compilers define it themselves.
        let define = (self.needs_gnu_source && language == Language::C)
            .then(|| "#define _GNU_SOURCE".to_owned());
        let includes = self.includes.iter().map(|header| format!("#include <{header}>"));
        let heading = define.into_iter().chain(includes).map(|line| (None, line));
        let (mut text, mut chain_of_line, mut depth) = (String::new(), Vec::new(), 0_usize);
        for (chain, item) in heading.chain(self.items) {
            for line in item.lines().map(str::trim).filter(|line| !line.is_empty()) {
                let indent = depth.saturating_sub(usize::from(line.starts_with('}')));
                let words = Vec::from_iter(line.split(' ').filter(|word| !word.is_empty()));
                text.extend([&"  ".repeat(indent), &words.join(" "), "\n"]);
                chain_of_line.push(chain);
                depth += line.matches('{').count();
                depth = depth.saturating_sub(line.matches('}').count());
            }
        }
        let stem = match role {
            Role::Main => "main",
            Role::Other => "other",
            Role::Outside => "outside",
        };
        File { name: format!("{stem}.{}", language.extension()), role, text, chain_of_line }
    }
}
