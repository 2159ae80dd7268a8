using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Questions about the members of a class and of its interfaces.</summary>
internal static class Members
{
    public static bool IsSame(this ISymbol? left, ISymbol? right) => SymbolEqualityComparer.Default.Equals(left, right);

    public static bool IsFramework(this ITypeSymbol type) =>
        type is not INamedTypeSymbol
            || (type.ContainingAssembly is { Identity.IsStrongName: true } home
                && home.Name.Split('.')[0] is "System" or "Microsoft" or "mscorlib" or "netstandard");

    public static bool IsDisposal(this ITypeSymbol type) => type.Is("System.IDisposable") || type.Is("System.IAsyncDisposable");

    public static bool IsOverridable(this ISymbol member) =>
        (member.IsVirtual || member.IsOverride || member.IsAbstract) && !member.IsSealed;

    /// <summary>Whether code outside the class and its subclasses may use a member.</summary>
    public static bool IsExposed(this ISymbol member, Compilation compilation) => member.DeclaredAccessibility switch
    {
        Accessibility.Public => true,
        Accessibility.Internal or Accessibility.ProtectedOrInternal => member.ContainingAssembly.IsSame(compilation.Assembly)
            || member.ContainingAssembly.GivesAccessTo(compilation.Assembly),
        _ => false,
    };

    /// <summary>Whether a generated subclass may use a member.</summary>
    public static bool IsInheritable(this ISymbol member, Compilation compilation) =>
        member.IsExposed(compilation) || member.DeclaredAccessibility is Accessibility.Protected or Accessibility.ProtectedOrInternal
        || (member.DeclaredAccessibility == Accessibility.ProtectedAndInternal && member.ContainingAssembly.IsSame(compilation.Assembly));

    public static IEnumerable<ISymbol> SelfAndOverridden(this ISymbol? member)
    {
        for (; member is not null;
            member = (member as IMethodSymbol)?.OverriddenMethod ?? (member as IPropertySymbol)?.OverriddenProperty
                ?? (ISymbol?)(member as IEventSymbol)?.OverriddenEvent)
        {
            yield return member;
        }
    }

    /// <summary>The declaration that all the overrides of a member share.</summary>
    public static ISymbol Root(this ISymbol member) => member.SelfAndOverridden().Last();

    /// <summary>The instance methods, properties, events and fields of a class and its bases, each in its last override.</summary>
    public static IEnumerable<ISymbol> InstanceMembers(this ITypeSymbol type)
    {
        var seen = new HashSet<ISymbol>(SymbolEqualityComparer.Default);
        return type.SelfAndBases()
            .Where(t => t.SpecialType != SpecialType.System_Object)
            .SelectMany(t => t.GetMembers())
            .Where(m => IsInstanceMember(m) && seen.Add(m.Root()));
    }

    /// <summary>What a class must or may implement of some interfaces.</summary>
    public static IEnumerable<ISymbol> Contract(IEnumerable<ITypeSymbol> interfaces) => interfaces.SelectMany(face => face.GetMembers())
        .Where(member => IsInstanceMember(member) && member.IsOverridable()
            && (member.IsAbstract || member.DeclaredAccessibility == Accessibility.Public) && !member.Name.Contains("."));

    /// <summary>The interface members that each member of a class implements, by its <see cref="Root"/>.</summary>
    public static ILookup<ISymbol?, ISymbol> Implemented(this ITypeSymbol type, Compilation compilation) =>
        Contract(type.AllInterfaces.Where(face => face.CanBeBeanType(compilation)))
            .ToLookup(
                member => type.FindImplementationForInterfaceMember(member)?.Root(), member => member, SymbolEqualityComparer.Default);

    public static bool CanBeTypeArgument(this ITypeSymbol type, Compilation compilation) =>
        TypeNames.CanName(type, compilation) && type.CanBeBoxed() && !type.HasStaticAbstractMembers();

    /// <summary>Nobody injects the framework's interfaces that have static abstract members, of which a number has dozens.</summary>
    public static bool CanBeBeanType(this ITypeSymbol type, Compilation compilation) =>
        TypeNames.CanName(type, compilation) && type.CanBeBoxed() && !(type.IsFramework() && type.HasStaticAbstractMembers());

    /// <summary>Whether it is an interface that leaves a static member to its classes, and so cannot be a type argument.</summary>
    public static bool HasStaticAbstractMembers(this ITypeSymbol type) => type.TypeKind == TypeKind.Interface
        && type.AllInterfaces.Append(type).SelectMany(face => face.GetMembers())
            .Any(member => member is { IsStatic: true, IsAbstract: true } && type.FindImplementationForInterfaceMember(member) is null);

    /// <summary>Whether it is an interface with static members that its classes may or must implement.</summary>
    public static bool HasStaticVirtualMembers(this ITypeSymbol type) => type.TypeKind == TypeKind.Interface
        && type.AllInterfaces.Append(type).SelectMany(face => face.GetMembers()).Any(member => member.IsStatic && member.IsOverridable());

    /// <summary>Whether other assemblies can name a type.</summary>
    public static bool IsPublic(this INamedTypeSymbol type) =>
        type.DeclaredAccessibility == Accessibility.Public && type.ContainingType?.IsPublic() != false;

    /// <summary>Whether two types are the same at run time, where tuples have no names.</summary>
    public static bool IsSameAtRunTime(this ITypeSymbol left, ITypeSymbol right) => TypeNames.Of(left) == TypeNames.Of(right);

    public static bool CanBeBoxed(this ITypeSymbol type) =>
        type is not ({ IsRefLikeType: true } or ITypeParameterSymbol { AllowsRefLikeType: true }) && !type.HasPointer();

    public static bool HasPointer(this ITypeSymbol type) =>
        type.Parts().Any(part => part.TypeKind is TypeKind.Pointer or TypeKind.FunctionPointer);

    public static bool HasRequiredMembers(this ITypeSymbol type) =>
        type.SelfAndBases().SelectMany(t => t.GetMembers())
            .Any(m => m is IPropertySymbol { IsRequired: true } or IFieldSymbol { IsRequired: true });

    /// <summary>The type of a property, field, event or parameter, or the return type of a method.</summary>
    public static ITypeSymbol ValueType(this ISymbol member) => member switch
    {
        IMethodSymbol method => method.ReturnType,
        IPropertySymbol property => property.Type,
        IEventSymbol signal => signal.Type,
        IParameterSymbol parameter => parameter.Type,
        _ => ((IFieldSymbol)member).Type,
    };

    public static IReadOnlyList<IParameterSymbol> Parameters(this ISymbol member) =>
        (member as IMethodSymbol)?.Parameters ?? (member as IPropertySymbol)?.Parameters ?? [];

    public static IEnumerable<ITypeSymbol> Signature(this ISymbol member) =>
        member.Parameters().Select(p => p.Type).Append(member.ValueType());

    private static bool IsInstanceMember(ISymbol member) =>
        !member.IsStatic && member is IPropertySymbol or IEventSymbol or IFieldSymbol
            or IMethodSymbol { MethodKind: MethodKind.Ordinary or MethodKind.ExplicitInterfaceImplementation };
}
