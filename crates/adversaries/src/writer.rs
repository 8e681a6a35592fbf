//! The text of one test, and the templates from which it is put together.
//!
//! In a template, `$name` is an argument and `@` is a number that no other use of a template has.
//! A line that starts with `top ` is a declaration for the file. In the names of these, `#` is a
//! number like `@`, but uses of the same declarations have the same one if the test shares helpers.

use std::collections::BTreeMap;

use crate::draw::Draw;
use crate::recipe::Test;

#[derive(Clone)]
pub struct Writer<'t> {
    pub draw: Draw<'t>,
    /// Declarations at file scope.
    pub top: Vec<String>,
    /// The statements of the test's function.
    pub body: Vec<String>,
    /// The last number that was used in a name, in this test or an earlier one.
    pub names: usize,
    /// The number that was given to each list of declarations, if the test shares helpers.
    helpers: Option<BTreeMap<String, usize>>,
}

pub type Arguments<'a> = &'a [(&'a str, &'a str)];

/// Puts in the arguments. A `$name` that is not among them is left for later.
pub fn fill(template: &str, arguments: Arguments) -> String {
    let mut parts = template.split('$');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let end = part.find(|letter: char| !letter.is_ascii_alphabetic()).unwrap_or(part.len());
        match arguments.iter().find(|(name, _)| *name == &part[..end]) {
            Some((_, value)) => text.extend([value, &part[end..]]),
            None => text.extend(["$", part]),
        }
    }
    text
}

impl<'t> Writer<'t> {
    pub fn new(test: &'t Test, names: usize) -> Self {
        let helpers = test.shares_helpers.then(BTreeMap::new);
        Self { draw: Draw::new(test), top: Vec::new(), body: Vec::new(), names, helpers }
    }

    pub fn number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    pub fn name(&mut self, prefix: &str) -> String {
        format!("{prefix}{}", self.number())
    }

    /// Writes the declarations of templates that belong together, and gives their other lines.
    pub fn instantiate<const N: usize>(
        &mut self,
        templates: [&str; N],
        arguments: Arguments,
    ) -> [Vec<String>; N] {
        let fresh = self.number();
        let texts = templates.map(|one| fill(one, arguments).replace('@', &fresh.to_string()));
        let lines = texts.iter().flat_map(|text| text.lines());
        let top = Vec::from_iter(lines.filter_map(|line| line.trim().strip_prefix("top ")));
        let helpers = self.helpers.as_mut();
        let shared = helpers.map_or(fresh, |known| *known.entry(top.concat()).or_insert(fresh));
        let numbered = |line: &str| line.trim().replace('#', &shared.to_string());
        if shared == fresh {
            self.top.extend(top.into_iter().map(numbered));
        }
        let is_statement = |line: &String| !line.is_empty() && !line.starts_with("top ");
        texts.map(|text| text.lines().map(numbered).filter(is_statement).collect())
    }

    /// Writes a template of statements.
    pub fn statements(&mut self, template: &str, arguments: Arguments) {
        let [lines] = self.instantiate([template], arguments);
        self.body.extend(lines);
    }

    /// Writes all of a template but its last line, which is the expression that it gives.
    pub fn expression(&mut self, template: &str, arguments: Arguments) -> String {
        let [lines] = self.instantiate([template], arguments);
        self.finish(lines)
    }

    /// Writes all lines but the last, and gives that.
    pub fn finish(&mut self, mut lines: Vec<String>) -> String {
        let last = lines.pop().expect("the template ends in an expression");
        self.body.extend(lines);
        last
    }

    /// Evaluates an expression now, and gives the variable that has its value.
    pub fn variable(&mut self, of_type: &str, value: &str) -> String {
        let (name, space) = (self.name("v"), if of_type.ends_with('*') { "" } else { " " });
        self.body.push(format!("{of_type}{space}{name} = {value};"));
        name
    }

    pub fn check_equal(&mut self, left: &str, right: &str) {
        self.body.push(format!("if ({left} != {right}) __builtin_trap();"));
    }

    /// Defines a function `f` and a number, which returns that number.
    pub fn function(&mut self) -> usize {
        let number = self.number();
        self.top.push(format!("static int f{number}(void) {{ return {number}; }}"));
        number
    }
}
