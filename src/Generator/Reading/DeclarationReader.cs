using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Phased.Generator;

/// <summary>Reads a type declaration. Every one is read, since a class that inherits observers shows no sign of them.</summary>
internal static class DeclarationReader
{
    public static bool IsCandidate(SyntaxNode node, CancellationToken _) => node is BaseTypeDeclarationSyntax and not ExtensionBlockDeclarationSyntax;

    public static DeclarationModel? Read(GeneratorSyntaxContext context, CancellationToken cancellationToken)
    {
        // A partial type is read at its first part. Top-level statements are a part of Program, but no declaration.
        if (context.SemanticModel.GetDeclaredSymbol(context.Node, cancellationToken) is not INamedTypeSymbol type
            || type.DeclaringSyntaxReferences.Select(part => part.GetSyntax(cancellationToken))
                .FirstOrDefault(part => part is BaseTypeDeclarationSyntax) != context.Node)
        {
            return null;
        }

        var compilation = context.SemanticModel.Compilation;
        var observers = Callable(type).ToList();
        var describeBase = DescribeBase(type, compilation);
        var model = observers.Count > 0 || describeBase is not null ? ReadClass(type, observers, describeBase, compilation) : null;
        var types = TypeCollector.OfDeclaration(type, model, compilation).Distinct().ToEquatableArray();
        var faults = type.DeclaredObservers().SelectMany(ObserverRules.Check)
            .Where(fault => fault.IsError)
            .Select(fault => new FaultModel(fault.Rule, fault.Arguments.ToEquatableArray()))
            .ToEquatableArray();
        return model is null && types.Count + faults.Count == 0 ? null : new(model, types, faults);
    }

    public static bool HasInstanceObservers(this INamedTypeSymbol type, Compilation compilation) =>
        type.DeclaredObservers().Any(observer => !observer.IsStatic) || DescribeBase(type, compilation) is not null;

    private static IEnumerable<IMethodSymbol> Callable(INamedTypeSymbol type) => type.DeclaredObservers().Where(ObserverRules.CanEmit);

    private static bool CanSupply(IMethodSymbol constructor) => !constructor.IsVararg && constructor.Parameters.All(parameter =>
        parameter.Type is not ITypeParameterSymbol { AllowsRefLikeType: true }
        && !parameter.Type.Parts().Any(part => part.TypeKind is TypeKind.Error or TypeKind.Pointer or TypeKind.FunctionPointer));

    private static ClassModel ReadClass(INamedTypeSymbol type, List<IMethodSymbol> observers, string? describeBase, Compilation compilation)
    {
        var canName = TypeNames.CanName(type, compilation);
        var isConcrete = type is { TypeKind: TypeKind.Class, IsAbstract: false, IsStatic: false }
            && (describeBase is not null || observers.Exists(o => !o.IsStatic));
        var overrides = type.GetMembers().OfType<IMethodSymbol>()
            .Select(method => method.OverriddenMethod?.OriginalDefinition)
            .Where(overridden => overridden?.IsObserver() == true)
            .Select(overridden => overridden!.GetDocumentationCommentId()!);
        var constructors = isConcrete ? Constructors.Candidates(type).Where(CanSupply) : [];
        return new(
            GeneratedNames.Host(type),
            TypeNames.Of(type),
            TypeNames.TypeOf(type.IsGenericType ? type.ConstructUnboundGenericType() : type, compilation),
            canName && !type.IsStatic ? null : TypeNames.RuntimeName(type),
            ObserverReader.ReadTypeParameters(type.AllTypeParameters()),
            type.IsGenericType && type.CanHaveTemplate(compilation),
            !type.IsVetoed(),
            isConcrete,
            type is { IsSealed: false, IsStatic: false },
            ObserverReader.ReadTransactional(type.SelfAndBases(), compilation),
            describeBase,
            overrides.ToEquatableArray(),
            constructors.Select(c => ObserverReader.ReadConstructor(c, compilation)).ToEquatableArray(),
            observers.Select(o => ObserverReader.Read(o, compilation)).ToEquatableArray());
    }

    /// <summary>The call that describes the instance observers of the nearest base class that declares or inherits any.</summary>
    private static string? DescribeBase(INamedTypeSymbol type, Compilation compilation)
    {
        if (type.BaseType?.OriginalDefinition is not { SpecialType: SpecialType.None, TypeKind: TypeKind.Class } parent)
        {
            return null;
        }

        if (!compilation.IsOwn(parent))
        {
            return GeneratedNames.FindInheritable(parent) is { } host ? CallDescribe(host, compilation) : DescribeBase(parent, compilation);
        }

        return Callable(parent).Any(o => !o.IsStatic) || DescribeBase(parent, compilation) is not null
            ? $"global::{GeneratedNames.Namespace(compilation.Assembly)}.{GeneratedNames.Host(parent)}.{GeneratedNames.Describe}(site)"
            : null;
    }

    // A class of an assembly that is referenced only through an alias has no name here.
    private static string CallDescribe(INamedTypeSymbol host, Compilation compilation) => TypeNames.CanName(host, compilation)
        ? $"{TypeNames.Of(host)}.{GeneratedNames.Describe}(site)"
        : $"{Code.Infrastructure}.HiddenMember.Method({TypeNames.TypeOf(host, compilation)}, \"{GeneratedNames.Describe}\", "
            + "\"Phased.Infrastructure.ObserverSite\").Call(null, new object[] { site })";
}
