//! Reads a linked file: what it gives to and asks of the dynamic loader, and the tables of its stubs.

use std::ops::Range;

use object::read::elf::{Dyn, ElfFile64};
use object::{
    Endian, Endianness, Object, ObjectSection, ObjectSymbol, ObjectSymbolTable, RelocationTarget,
    SectionKind, SymbolIndex, elf,
};
use rustc_hash::FxHashMap;

use super::stub::{HEADER, MARK, WORD};

/// A program or a shared library.
#[derive(Default)]
pub(super) struct Image {
    pub soname: Option<String>,
    /// The shared libraries that it asks for, in order.
    pub needed: Vec<String>,
    /// The folders in which it asks the loader to look.
    pub search_path: Vec<String>,
    /// It asks the loader to look in it first, after `-Bsymbolic`.
    pub is_symbolic: bool,
    pub exports: FxHashMap<String, Vec<Export>>,
    /// The symbols that the loader looks up for code that is not a stub.
    pub imports: Vec<Request>,
    pub tables: Vec<Table>,
    /// Where it is entered by the kernel, and by the loader before `main`.
    pub first: Vec<u64>,
    /// Where the loader calls it at the exit.
    pub last: Vec<u64>,
    /// The symbols at each address.
    pub names: FxHashMap<u64, Vec<String>>,
    pub zeroed: Vec<Range<u64>>,
}

pub(super) struct Export {
    pub address: u64,
    pub version: Option<String>,
    /// Only a request for its version finds it: it is `f@V`, and not `f@@V`.
    pub is_hidden: bool,
    /// It has the first version that its library defines.
    pub is_oldest: bool,
    /// The library's own references get it, whoever else defines the name.
    pub is_protected: bool,
}

#[derive(Clone)]
pub(super) struct Request {
    pub name: String,
    pub version: Option<String>,
}

pub(super) struct Table {
    pub unit: usize,
    /// The address of its first pointer.
    pub start: u64,
    pub pointers: Vec<Pointer>,
}

#[derive(Clone)]
pub(super) enum Pointer {
    /// The linker has bound it to this address in the same image.
    Bound(u64),
    /// It is left to the loader.
    Dynamic(Request),
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Image {
    pub fn read(bytes: &[u8]) -> object::Result<Self> {
        let file = ElfFile64::<Endianness>::parse(bytes)?;
        let mut image = Self { first: vec![file.entry()], ..Self::default() };
        image.read_dynamic_section(&file)?;
        let versions = file.elf_section_table().versions(file.endian(), bytes)?.unwrap_or_default();
        let version = |symbol: SymbolIndex| versions.version_index(file.endian(), symbol);
        let request = |index: SymbolIndex| -> object::Result<Request> {
            let symbol = file.dynamic_symbol_table().map(|table| table.symbol_by_index(index));
            let name = symbol.transpose()?.map(|symbol| symbol.name_bytes()).transpose()?;
            let version = versions.version(version(index))?.map(|version| text(version.name()));
            Ok(Request { name: text(name.unwrap_or_default()), version })
        };

        let mut relocated = FxHashMap::default();
        for (address, relocation) in file.dynamic_relocations().into_iter().flatten() {
            relocated.insert(
                address,
                match relocation.target() {
                    RelocationTarget::Symbol(symbol) => Pointer::Dynamic(request(symbol)?),
                    _ => Pointer::Bound(relocation.addend() as u64),
                },
            );
        }
        image.read_tables(&file, &mut relocated)?;
        // A program has its own address for some of its libraries' symbols: a copy of a variable,
        // or an entry of the procedure linkage table.
        let mut proxies = FxHashMap::default();
        for symbol in file.dynamic_symbols().filter(|symbol| !symbol.is_local()) {
            let (address, request) = (symbol.address(), request(symbol.index())?);
            let is_copy = matches!(relocated.get(&address), Some(Pointer::Dynamic(of)) if of.name == request.name);
            if symbol.is_undefined() || (is_copy && !image.tables.is_empty()) {
                proxies.extend((address != 0).then_some((address, request)));
                continue;
            }
            let index = version(symbol.index());
            let (is_hidden, is_oldest) =
                (index.is_hidden(), index.index() == elf::VER_NDX_GLOBAL + 1);
            let is_protected = symbol.elf_symbol().st_visibility() == elf::STV_PROTECTED;
            let export =
                Export { address, version: request.version, is_hidden, is_oldest, is_protected };
            image.exports.entry(request.name).or_default().push(export);
        }
        for pointer in image.tables.iter_mut().flat_map(|table| &mut table.pointers) {
            if let Pointer::Bound(address) = pointer
                && let Some(request) = proxies.get(address)
            {
                *pointer = Pointer::Dynamic(request.clone());
            }
        }
        for pointer in relocated.into_values() {
            if let Pointer::Dynamic(request) = pointer {
                image.imports.push(request);
            }
        }
        if !image.tables.is_empty() {
            for symbol in file.symbols().filter(|symbol| symbol.is_definition()) {
                image.names.entry(symbol.address()).or_default().push(text(symbol.name_bytes()?));
            }
        }
        Ok(image)
    }

    fn read_dynamic_section(&mut self, file: &ElfFile64<Endianness>) -> object::Result<()> {
        let (sections, endian) = (file.elf_section_table(), file.endian());
        let Some((entries, strings)) = sections.dynamic(endian, file.data())? else {
            return Ok(());
        };
        let strings = sections.strings(endian, file.data(), strings)?;
        for entry in entries {
            let string = || entry.string(endian, strings).map(text);
            match entry.tag32(endian) {
                Some(elf::DT_NEEDED) => self.needed.push(string()?),
                Some(elf::DT_SONAME) => self.soname = Some(string()?),
                Some(elf::DT_RPATH | elf::DT_RUNPATH) => {
                    self.search_path.extend(string()?.split(':').map(str::to_owned));
                }
                Some(elf::DT_SYMBOLIC) => self.is_symbolic = true,
                Some(elf::DT_FLAGS) => {
                    self.is_symbolic |= entry.d_val(endian) & u64::from(elf::DF_SYMBOLIC) != 0;
                }
                Some(elf::DT_INIT) => self.first.push(entry.d_val(endian)),
                Some(elf::DT_FINI) => self.last.push(entry.d_val(endian)),
                _ => {}
            }
        }
        Ok(())
    }

    /// Takes the relocations of the tables out of `relocated`.
    fn read_tables(
        &mut self,
        file: &ElfFile64<Endianness>,
        relocated: &mut FxHashMap<u64, Pointer>,
    ) -> object::Result<()> {
        for section in file.sections() {
            if section.kind() == SectionKind::UninitializedData {
                self.zeroed.push(section.address()..section.address() + section.size());
            } else if !matches!(section.kind(), SectionKind::Data | SectionKind::Text) {
                continue;
            }
            let words = section.data()?.as_chunks::<{ WORD as usize }>().0;
            let number = |word: &[u8; 8]| file.endian().read_u64_bytes(*word);
            for (at, header) in words.windows((HEADER / WORD) as usize).enumerate() {
                let [mark @ .., unit, count] = header else { continue };
                if mark.as_flattened() != MARK {
                    continue;
                }
                let start = section.address() + at as u64 * WORD + HEADER;
                let words = words[at + header.len()..].iter().zip(0..number(count));
                let pointers = words.map(|(word, index)| {
                    relocated
                        .remove(&(start + index * WORD))
                        .unwrap_or(Pointer::Bound(number(word)))
                });
                self.tables.push(Table {
                    unit: number(unit) as usize,
                    start,
                    pointers: pointers.collect(),
                });
            }
        }
        self.tables.sort_by_key(|table| table.start);
        Ok(())
    }

    /// The indices of the table and of the symbol that is defined at an address.
    pub fn definition_at(&self, address: u64) -> Option<(usize, usize)> {
        let table = self.tables.partition_point(|table| table.start <= address).checked_sub(1)?;
        let symbol = ((address - self.tables[table].start) / WORD) as usize;
        (symbol < self.tables[table].pointers.len()).then_some((table, symbol))
    }
}
