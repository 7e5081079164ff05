//! Builds the index from what the passes have worked out.
//!
//! A declaration is known by the span of its name. So a function and its result are one entry, and
//! so are a property and its accessors.

use std::collections::HashMap;

use super::index::{Declaration, DeclarationId, Index, Kind};
use crate::image::Retention;
use crate::sorting::Ordered;
use crate::st::names::{NamedTypeId, Names, UnitId, UnitKind, VarId};
use crate::st::source::Span;
use crate::st::syntax::ast::{SectionKind, TypeKind, TypeSpec};
use crate::st::types::{Shape, Ty, Types};

struct Builder<'b, 'a> {
    names: &'b Names<'a>,
    types: &'b Types<'a>,
    index: Index,
    ids: HashMap<Span, DeclarationId>,
    /// Declarations that have the members of their type, which may come later.
    typed: Vec<(DeclarationId, Ty)>,
}

/// The type of every declaration must have been worked out.
pub fn describe<'a>(names: &Names<'a>, types: &Types<'a>) -> Index {
    let mut builder = Builder {
        names,
        types,
        index: Index::default(),
        ids: HashMap::new(),
        typed: Vec::new(),
    };
    names.unit_ids().for_each(|id| builder.add_unit(id));
    names.type_ids().for_each(|id| builder.add_type(id));
    names.variable_ids().for_each(|id| builder.add_variable(id));
    names.unit_ids().for_each(|id| builder.link_unit(id));
    builder.finish()
}

fn kind_of(kind: UnitKind) -> Kind {
    match kind {
        UnitKind::Namespace => Kind::Namespace,
        UnitKind::List => Kind::List,
        UnitKind::Struct | UnitKind::Union => Kind::Struct,
        UnitKind::DataBlock => Kind::DataBlock,
        UnitKind::Block | UnitKind::Class => Kind::FunctionBlock,
        UnitKind::Program => Kind::Program,
        UnitKind::Interface => Kind::Interface,
        UnitKind::Function => Kind::Function,
        UnitKind::Method => Kind::Method,
        UnitKind::Getter | UnitKind::Setter => Kind::Property,
        UnitKind::Action => Kind::Action,
    }
}

impl Builder<'_, '_> {
    fn of_unit(&self, unit: UnitId) -> Option<DeclarationId> {
        self.ids.get(&self.names[unit].span?).copied()
    }

    fn entry(&mut self, id: DeclarationId) -> &mut Declaration {
        &mut self.index.declarations[id.0 as usize]
    }

    fn type_name(&self, ty: Ty) -> Option<String> {
        (ty != Ty::ERROR).then(|| self.types.name(ty).to_string())
    }

    /// The entry for a name, which is made if there is none.
    fn declare(&mut self, name: &str, span: Span, kind: Kind, scope: UnitId) -> DeclarationId {
        let (owner, in_library) = (self.of_unit(scope), self.names[scope].library);
        self.declare_in(name, span, kind, owner, in_library)
    }

    fn declare_in(
        &mut self,
        name: &str,
        span: Span,
        kind: Kind,
        owner: Option<DeclarationId>,
        in_library: bool,
    ) -> DeclarationId {
        let fresh = DeclarationId(self.index.declarations.len() as u32);
        let id = *self.ids.entry(span).or_insert(fresh);
        if id != fresh {
            return id;
        }
        self.index.declarations.push(Declaration {
            name: name.to_owned(),
            span,
            kind,
            ty: None,
            section: None,
            constant: false,
            retention: Retention::Inherit,
            attributes: Vec::new(),
            comment: None,
            owner,
            in_library,
            children: Vec::new(),
            parents: Vec::new(),
            imports: Vec::new(),
        });
        let is_nameless = kind == Kind::Struct && matches!(name, "STRUCT" | "UNION");
        if is_nameless || name.starts_with('%') || (in_library && name.starts_with("__")) {
            return id;
        }
        match owner {
            Some(owner) => self.entry(owner).children.push(id),
            None => self.index.outermost.push(id),
        }
        if !in_library {
            self.index.names.push((span, id));
        }
        id
    }

    fn add_unit(&mut self, unit: UnitId) {
        let names = self.names;
        let unit = &names[unit];
        let (Some(span), Some(parent)) = (unit.span, unit.parent) else {
            return;
        };
        let id = self.declare(&unit.name, span, kind_of(unit.kind), parent);
        if let Some(pou) = unit.pou {
            let entry = self.entry(id);
            entry.attributes.clone_from(&pou.attributes);
            entry.comment.clone_from(&pou.comment);
        }
        if !unit.library && !matches!(unit.kind, UnitKind::Struct | UnitKind::Union) {
            // A block's own code comes after its methods.
            let starts = [Some(span), unit.code.first().map(|first| first.span)];
            let starts = starts.into_iter().flatten();
            (self.index.scopes).extend(starts.map(|start| (start, Some(id))));
        }
    }

    fn add_type(&mut self, named: NamedTypeId) {
        let names = self.names;
        let (declaration, scope) = (names[named].declaration, names[named].scope);
        let ty = self.types.known_named(named);
        let kind = match declaration.ty.kind {
            TypeKind::Enum { .. } => Kind::Enum,
            _ => Kind::Type,
        };
        let name = &declaration.name;
        let id = self.declare(&name.text, name.span, kind, scope);
        self.entry(id).attributes = declaration.attributes.clone();
        if self.index[id].kind == Kind::Type {
            self.entry(id).ty = self.type_name(ty);
            self.typed.push((id, ty));
        }
        self.add_values(&declaration.ty, id, ty);
        self.index.scopes.push((name.span, self.of_unit(scope)));
    }

    fn add_variable(&mut self, variable: VarId) {
        let (names, ty) = (self.names, self.types.known(variable));
        let variable = &names[variable];
        if variable.hidden || variable.section == SectionKind::External {
            return;
        }
        let (span, owner) = (variable.span, variable.owner);
        let id = self.declare(&variable.name, span, Kind::Variable, owner);
        if !matches!(self.index[id].kind, Kind::Variable | Kind::Property) {
            return;
        }
        self.entry(id).ty = self.type_name(ty);
        self.typed.push((id, ty));
        let entry = self.entry(id);
        if entry.kind == Kind::Variable {
            entry.section = Some(variable.written_section());
            (entry.constant, entry.retention) = (variable.constant, variable.retention);
        }
        if let Some(declaration) = variable.declaration {
            entry.attributes.clone_from(&declaration.attributes);
            entry.comment.clone_from(&declaration.comment);
            self.add_values(&declaration.ty, id, ty);
        }
    }

    fn add_values(&mut self, spec: &TypeSpec, owner: DeclarationId, ty: Ty) {
        match &spec.kind {
            TypeKind::Array { element, .. } => self.add_values(element, owner, ty),
            TypeKind::Enum { values, .. } => {
                let in_library = self.index[owner].in_library;
                for (name, _) in values {
                    let kind = Kind::EnumValue;
                    let id = self.declare_in(&name.text, name.span, kind, Some(owner), in_library);
                    self.entry(id).ty = self.type_name(self.types.innermost(ty));
                }
            }
            _ => {}
        }
    }

    fn link_unit(&mut self, id: UnitId) {
        let names = self.names;
        let unit = &names[id];
        let imports = unit.imports.iter().filter_map(|&(_, it)| self.of_unit(it));
        let imports: Vec<_> = imports.collect();
        let Some(declared) = self.of_unit(id) else {
            return self.index.outermost_imports.extend(imports);
        };
        let parents = unit.base.iter().chain(&unit.interfaces);
        let parents: Vec<_> = parents.filter_map(|&it| self.of_unit(it)).collect();
        let is_called = matches!(
            unit.kind,
            UnitKind::Function | UnitKind::Method | UnitKind::Block
        );
        let signature = is_called.then(|| self.types.known_signature(id, &names.parameters(id)));
        let entry = self.entry(declared);
        entry.parents.extend(parents);
        entry.imports.extend(imports);
        entry.ty = signature.or(entry.ty.take());
    }

    /// The declaration that lists the members or values of a type.
    fn holder(&self, ty: Ty) -> Option<DeclarationId> {
        match *self.types.shape(ty) {
            Shape::Array { element: inner, .. }
            | Shape::OpenArray { element: inner, .. }
            | Shape::Pointer(inner)
            | Shape::Reference(inner) => self.holder(inner),
            Shape::Record(unit) | Shape::Interface(unit) => self.of_unit(unit),
            _ => None,
        }
    }

    fn finish(mut self) -> Index {
        for (id, ty) in std::mem::take(&mut self.typed) {
            let holder = self.holder(ty);
            self.entry(id).parents.extend(holder);
        }
        for (span, meant) in self.names.uses() {
            let declared = self.names.declared_at(meant);

            let id = declared.and_then(|declared| self.ids.get(&declared));
            self.index.names.extend(id.map(|&id| (span, id)));
        }
        let mut index = self.index;
        // The names in the code of a chart take up no room, as nobody wrote them.
        index.names.retain(|(span, _)| span.start < span.end);
        index.names.order_by_key(|&(span, _)| span);
        index.names.dedup_by_key(|&mut (span, _)| span);
        index.scopes.order_by_key(|&(span, _)| span);
        let declarations = &index.declarations;
        (index.outermost).order_by_key(|id| declarations[id.0 as usize].in_library);
        index
    }
}
