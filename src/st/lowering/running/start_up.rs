//! Code that gives variables their initial values: in a call's frame, and once on loading for
//! values that are not constant and for `FB_init`.

use crate::diagnostic::codes::calls::WRONG_ARGUMENTS;
use crate::st::fold;
use crate::st::ir::{self, FunctionId, Place, Stmt, StmtKind};
use crate::st::layout::{Initial, Late};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Body, Meaning, Mode, Receiver, RoutineKind, Spot};
use crate::st::names::{UnitId, VarId};
use crate::st::report::{Sink, plural};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, ExprKind, Initialiser, SectionKind};
use crate::st::types::Ty;

impl<'a> Lowerer<'_, 'a> {
    /// Lowers all that is still wanted, and gives the function to run on loading.
    pub fn lower_start_up(&mut self) -> Option<FunctionId> {
        let (code, body) = self.within(Body::new(UnitId::ROOT, Mode::Code), |lowerer| {
            let (mut code, mut done) = (Vec::new(), 0);
            loop {
                lowerer.lower_wanted();
                let Some(&id) = lowerer.layout.statics().get(done) else {
                    lowerer.reassert_configured_values(&mut code);
                    return code;
                };
                done += 1;
                lowerer.body.scope = lowerer.names[id].owner;
                if let Some(address) = lowerer.layout.position(id) {
                    lowerer.scoped(|lowerer| {
                        lowerer.start_variable(id, Place::Static(address), &mut code)
                    });
                }
            }
        });
        if code.is_empty() {
            return None;
        }
        let id = self.routines.id(RoutineKind::StartUp);
        self.routines.define(id, "start-up", body, code);
        Some(id)
    }

    /// VAR_CONFIG speaks of one instance, so it outranks whatever the start-up code wrote.
    fn reassert_configured_values(&mut self, code: &mut Vec<Stmt>) {
        if !code.is_empty() {
            for (address, patches, span) in self.layout.configured_values() {
                code.extend(self.write_patches(&patches, &Place::Static(address), span));
            }
        }
    }

    /// The body of the function that starts the members of a record.
    pub fn construct_members(&mut self, unit: UnitId, this: &Place) -> Vec<Stmt> {
        let mut code = Vec::new();
        if let Some(base) = self.names[unit].base {
            self.call_constructor(base, this.clone(), &mut code);
        }
        for id in self.names.own_members(unit) {
            if let (Some(offset), false) = (
                self.placer().offset_of(id),
                self.names[id].section == SectionKind::InOut,
            ) {
                self.scoped(|lowerer| {
                    lowerer.start_variable(id, fold::field(this.clone(), offset), &mut code)
                });
            }
        }
        code
    }

    fn call_constructor(&mut self, unit: UnitId, place: Place, out: &mut Vec<Stmt>) {
        if self.placer().has_constructor(unit) {
            let function = self.routines.id(RoutineKind::Constructor(unit));
            // Through `__NEW`, a constructor can be part of a circle.
            let span = self.names[unit].span;
            out.push(self.call_statement(function, vec![fold::address(place)], Vec::new(), span));
        }
    }

    /// What must run once a variable has its constant bytes.
    pub fn start_variable(&mut self, id: VarId, place: Place, out: &mut Vec<Stmt>) {
        let (ty, variable) = (self.typer().type_of(id), &self.names[id]);
        let (name, span, data_block) = (variable.name.clone(), variable.span, variable.data_block);
        let arguments = variable.declaration.map_or(&[][..], |d| &d.init_arguments);
        let initial = self.placer().initial_of(id);
        let for_each = variable
            .declaration
            .map_or(&[][..], |d| &d.element_arguments);
        if arguments.is_empty()
            && for_each.is_empty()
            && initial.late.is_empty()
            && data_block.is_none()
            && !self.placer().is_constructed(ty)
        {
            return;
        }
        self.body.site = self.site(span);
        if for_each.is_empty() {
            self.construct(ty, place.clone(), arguments, span, out);
        } else {
            self.construct_each(ty, &place, for_each, span, out);
        }
        out.extend(self.write_patches(&initial.after_construction, &place, span));
        for late in &initial.late {
            self.assign_late(late, &place, Sink::Named(&name), out);
        }
        for (path, value) in data_block.iter().flat_map(|block| &block.start_values) {
            let whole = Spot::in_memory(ty, place.clone(), span).in_data_block(id);
            self.scoped(|lowerer| lowerer.assign_start_value(whole, path, value, out));
        }
    }

    /// For an array with a list of `FB_init` arguments for each element, in the order of memory.
    fn construct_each(
        &mut self,
        ty: Ty,
        place: &Place,
        lists: &'a [Vec<Argument>],
        span: Span,
        out: &mut Vec<Stmt>,
    ) {
        let element = self.types.innermost(ty);
        let stride = self.placer().size_of(element);
        let count = (self.placer().size_of(ty) / stride) as usize;
        if ty == Ty::ERROR {
            return;
        }
        if count != lists.len() || element == ty {
            let message = format!(
                "`{}` has {}, but is given {} of FB_init arguments",
                self.report.spell(span),
                plural(if element == ty { 0 } else { count }, "element"),
                plural(lists.len(), "list")
            );
            let help = "give an array one list for each element, or one for all as in `OF Pump(5)`";
            return self.report.add(WRONG_ARGUMENTS, span, message, help);
        }
        for (n, arguments) in (0..).zip(lists) {
            let place = fold::field(place.clone(), n * stride);
            self.scoped(|lowerer| lowerer.construct(element, place, arguments, span, out));
        }
        let presets = self.placer().presets(ty);
        out.extend(self.write_patches(&presets, place, span));
    }

    pub(super) fn construct(
        &mut self,
        ty: Ty,
        place: Place,
        arguments: &'a [Argument],
        span: Span,
        out: &mut Vec<Stmt>,
    ) {
        let element = self.types.innermost(ty);
        let unit = self.types.record(element);
        let methods = unit
            .map(|unit| self.names.fb_inits(unit))
            .unwrap_or_default();
        if let (Some(first), true) = (arguments.first(), methods.is_empty())
            && ty != Ty::ERROR
            && !unit.is_some_and(|unit| self.names.is_incomplete(unit))
        {
            let message = format!(
                "{} has no FB_init method to take these arguments",
                self.types.name(element)
            );
            self.report.add(
                WRONG_ARGUMENTS,
                first.span,
                message,
                "give initial values as `:= (input := value)`",
            );
        }
        let Some(unit) = unit.filter(|_| self.placer().is_constructed(ty)) else {
            return;
        };
        let stride = self.placer().size_of(element);
        let count = self.placer().size_of(ty) / stride;
        out.push(
            self.for_each_element(place.clone(), count, stride, |lowerer, instance| {
                let mut body = Vec::new();
                lowerer.call_constructor(unit, instance.clone(), &mut body);
                for (n, &method) in methods.iter().enumerate() {
                    let receiver = Receiver::exact(fold::address(instance.clone()), unit);
                    let is_inherited = n + 1 < methods.len();
                    let call =
                        lowerer.call_fb_init(receiver, method, arguments, is_inherited, span);
                    body.extend(call.unwrap_or_default());
                }
                body
            }),
        );
        let presets = self.placer().presets(ty);
        out.extend(self.write_patches(&presets, &place, span));
    }

    pub fn assign_late(
        &mut self,
        late: &Late<'a>,
        whole: &Place,
        sink: Sink,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        let place = fold::field(whole.clone(), late.offset);
        let mut spot = Spot::in_memory(late.ty, place, late.value.span);
        if let Some(name) = late.property {
            let property = self.member(Meaning::Spot(spot), name, name.span)?;
            spot = self.as_spot(property, name.span)?;
        }
        let value = self.value_for(late.value, spot.ty, sink)?;
        self.store(spot, value, out)
    }

    /// An assignment after the BEGIN of a data block.
    fn assign_start_value(
        &mut self,
        whole: Spot,
        path: &'a ast::Expr,
        given: &'a Initialiser,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        self.body.site = self.site(path.span);
        let meaning = self.inside(whole, path)?;
        let mut spot = self.as_spot(meaning, path.span)?;
        spot.read_only = None;
        let value = match given {
            Initialiser::Value(value) => self.value_for(value, spot.ty, Sink::Target(path.span))?,
            _ => self.aggregate(given, Some(spot.ty))?,
        };
        self.store(spot, value, out)
    }

    /// A path that starts inside a data block.
    fn inside(&mut self, whole: Spot, path: &'a ast::Expr) -> Option<Meaning> {
        match &path.kind {
            ExprKind::Name(name) | ExprKind::Local(name) | ExprKind::Quoted { name, .. } => {
                let is_whole = self.types.record(whole.ty).is_none()
                    && name.is(&self.report.spell(whole.span).replace('"', ""));
                if is_whole {
                    return Some(Meaning::Spot(whole));
                }
                self.member(Meaning::Spot(whole), name, path.span)
            }
            ExprKind::Member(outer, name) => {
                let outer = self.inside(whole, outer)?;
                self.member(outer, name, path.span)
            }
            ExprKind::Index(array, indexes) => {
                let array = self.inside(whole, array)?;
                self.element(array, indexes, path.span)
            }
            ExprKind::This => Some(Meaning::Spot(whole)),
            _ => self.meaning(path, None),
        }
    }

    /// Writes the constant part of an initial value.
    pub fn write_initial(
        &mut self,
        to: Place,
        ty: Ty,
        initial: &Initial,
        span: Span,
    ) -> Option<Stmt> {
        let size = self.placer().size_of(ty);
        if self.placer().defaults(ty).is_empty() && initial.patches.is_empty() {
            return Some(self.stmt(StmtKind::Zero { to, size }));
        }
        let bytes = self.placer().initial_bytes(ty, initial, span)?;
        let from = ir::Place::Constant(self.placer().constant(bytes, span)?);
        Some(self.stmt(StmtKind::Copy { to, from, size }))
    }
}
