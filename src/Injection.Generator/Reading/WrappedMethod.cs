using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>A method that has interceptor bindings, or one that Phased calls and a decorator may wrap.</summary>
/// <param name="Symbol">The method, in its last override; or an interface's, if the class leaves it its default body.</param>
/// <param name="Bindings">Its own, and those of its interface methods, its class and its stereotypes.</param>
/// <param name="Routes">The interface methods that it implements.</param>
/// <param name="IsOverridden">Whether the generated subclass overrides it.</param>
/// <param name="IsExposed">Whether other code is expected to call it through the class.</param>
internal sealed record WrappedMethod(
    IMethodSymbol Symbol, List<AttributeData> Bindings, List<IMethodSymbol> Routes, bool IsOverridden, bool IsExposed)
{
    public bool HasOwnBindings => BindingReader.OfMethod(Symbol).Count > 0;

    /// <summary>Whether any call of it can be intercepted.</summary>
    public bool IsReachable => IsOverridden || Routes.Count > 0 || Symbol.IsCalledByPhased();

    public static List<WrappedMethod> Read(INamedTypeSymbol type, IMethodSymbol? constructor, Compilation compilation)
    {
        var ofClass = BindingReader.OfClass(type);
        var contract = Members.Contract(type.AllInterfaces.Where(face => face.CanBeBeanType(compilation))).OfType<IMethodSymbol>().ToList();
        var defaults = contract.Where(method => type.FindImplementationForInterfaceMember(method) is { } body && IsOfInterface(body));
        var methods = type.InstanceMembers().OfType<IMethodSymbol>().Concat(defaults).Where(IsBusinessMethod).ToList();
        if (ofClass.Count == 0
            && !methods.Concat(contract).Any(method => method.IsCalledByPhased() || BindingReader.OfMethod(method).Count > 0))
        {
            return [];
        }

        var implemented = type.Implemented(compilation);
        var canDerive = type is { IsSealed: false, IsRecord: false } && constructor?.IsInheritable(compilation) == true;
        var signatures = new HashSet<string>();
        var found = new List<WrappedMethod>();
        foreach (var method in methods)
        {
            var routes = IsOfInterface(method) ? [method] : implemented[method.Root()].OfType<IMethodSymbol>().ToList();
            var isEntry = (method.IsExposed(compilation) || routes.Count > 0 || method.IsCalledByPhased())
                && !routes.Exists(r => r.ContainingType.IsDisposal());
            var bindings = BindingReader.Merge(BindingReader.OfMethod(method, routes), isEntry ? ofClass : []);

            // A method that a later one hides cannot be overridden.
            var parameters = Code.List(method.Parameters.Select(p => TypeNames.Of(p.Type) + p.RefKind));
            var isHidden = !signatures.Add($"{method.MetadataName}`{method.Arity}({parameters})");
            if (bindings.Count > 0 || (routes.Count > 0 && method.IsCalledByPhased()))
            {
                var isOverridden = bindings.Count > 0 && canDerive && !isHidden && !IsOfInterface(method) && method.IsOverridable()
                    && method.IsInheritable(compilation);
                var isExposed = method.IsExposed(compilation) && (isOverridden || !method.IsCalledByPhased());
                found.Add(new(method, bindings, routes, isOverridden, isExposed));
            }
        }

        return found;
    }

    private static bool IsOfInterface(ISymbol member) => member.ContainingType.TypeKind == TypeKind.Interface;

    private static bool IsBusinessMethod(IMethodSymbol method) =>
        !method.IsImplicitlyDeclared
        && !method.IsCallback()
        && !method.IsInjected()
        && !method.ContainingType.IsFramework()
        && method.Root().ContainingType.SpecialType != SpecialType.System_Object;
}
