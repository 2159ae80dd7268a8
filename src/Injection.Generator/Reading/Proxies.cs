using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>What keeps a type from having a generated proxy.</summary>
internal static class Proxies
{
    /// <summary>Why a type cannot be proxied, to follow "because"; or null if it can.</summary>
    public static string? Obstacle(ITypeSymbol type, Compilation compilation)
    {
        var contract = Members.Contract(Interfaces(type, compilation));
        return type switch
        {
            { IsValueType: true } or { SpecialType: SpecialType.System_ValueType or SpecialType.System_Enum } => "it is a struct",
            { TypeKind: not (TypeKind.Class or TypeKind.Interface) }
                or { SpecialType: SpecialType.System_Array or SpecialType.System_Delegate or SpecialType.System_MulticastDelegate } =>
                "it is an array or a delegate",
            { IsSealed: true } => "it is sealed",
            { IsRecord: true } => "it is a record",
            _ when !type.CanBeTypeArgument(compilation) => "it is not accessible, or has static abstract members",
            INamedTypeSymbol { TypeKind: TypeKind.Class } named when Constructor(named, compilation) is null =>
                "it has no constructor that a subclass can call",
            _ => contract.Concat(type.TypeKind == TypeKind.Class ? type.InstanceMembers().Where(m => IsForwarded(m, compilation)) : [])
                .Select(member => Obstacle(member, compilation))
                .FirstOrDefault(obstacle => obstacle is not null),
        };
    }

    /// <summary>The interfaces that a proxy implements.</summary>
    public static IEnumerable<ITypeSymbol> Interfaces(ITypeSymbol type, Compilation compilation) =>
        type.TypeKind == TypeKind.Interface
            ? [type, .. type.AllInterfaces]
            : type.AllInterfaces.Where(face => face.CanBeTypeArgument(compilation));

    /// <summary>Whether a class's proxy must override a member. Those that only Phased calls need not be virtual.</summary>
    public static bool IsForwarded(ISymbol member, Compilation compilation) => member.IsAbstract
        || (member.IsExposed(compilation)
            && (member.IsOverridable() || !IsOnlyForPhased(member)));

    public static IMethodSymbol? Constructor(INamedTypeSymbol type, Compilation compilation) =>
        type.InstanceConstructors.FirstOrDefault(constructor =>
            constructor.IsInheritable(compilation)
            && !constructor.HasAttribute("System.ObsoleteAttribute")
            && constructor.Parameters.All(p => p.RefKind is RefKind.None or RefKind.In
                && !p.Type.HasPointer()
                && TypeNames.CanName(p.Type, compilation)));

    private static bool IsOnlyForPhased(ISymbol member) => member.IsCalledByPhased() || member.IsCallback()
        || (member is IMethodSymbol && member.IsInjected()) || member.Name is "Dispose" or "DisposeAsync";

    private static string? Obstacle(ISymbol member, Compilation compilation)
    {
        var canCall = member.IsExposed(compilation)
            ? TypeNames.CanUse(member.ContainingType.OriginalDefinition, compilation)
            : member.ContainingType.TypeKind == TypeKind.Class && member.IsInheritable(compilation);
        var problem = member switch
        {
            IFieldSymbol => "is a field",
            IPropertySymbol { IsIndexer: true, MetadataName: not "Item", ContainingType.TypeKind: TypeKind.Class } =>
                "is an indexer with a name of its own",
            _ when !member.IsOverridable() => "is not virtual",
            _ when !canCall
                || member.Signature().Any(type => type.HasPointer() || type.HasErrors() || !TypeNames.CanName(type, compilation)) =>
                "cannot be called by generated code",
            _ when member.ContainingType.TypeKind == TypeKind.Class
                && member.ContainingType.BaseType!.InstanceMembers().Any(other => Hides(member, other, compilation)) =>
                    "hides another member",
            _ => null,
        };
        return problem is null ? null : $"'{member.Shown()}' {problem}";
    }

    private static bool Hides(ISymbol member, ISymbol other, Compilation compilation) =>
        other.Name == member.Name
        && other.IsExposed(compilation)
        && !other.Root().IsSame(member.Root())
        && other.Parameters().Select(p => TypeNames.Of(p.Type)).SequenceEqual(member.Parameters().Select(p => TypeNames.Of(p.Type)));
}
