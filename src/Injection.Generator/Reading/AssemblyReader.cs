using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Phased.Generator.Injection;

/// <summary>What depends on the compilation's references.</summary>
/// <param name="Namespace">Where the generated classes go.</param>
/// <param name="IsApplication">Whether it is a program, to which no other project can add beans.</param>
/// <param name="HasHttpScopes">Whether it references Phased.AspNetCore.</param>
/// <param name="References">For each referenced module, an expression that builds it, and its beans as text.</param>
internal sealed record AssemblyModel(
    string Namespace, bool IsApplication, bool HasHttpScopes, EquatableArray<(string Module, string Outline)> References);

/// <summary>A closed generic type that the code asks for.</summary>
/// <param name="Type">The type.</param>
/// <param name="Definition">Its definition, as an outline writes it.</param>
/// <param name="IsKept">Whether it matters even if no generic bean that is known here has it.</param>
/// <param name="ValueArguments">Its type arguments, if NativeAOT needs code of its own for them.</param>
internal sealed record Mention(string Type, string Definition, bool IsKept, string? ValueArguments);

internal static class AssemblyReader
{
    public const int MostTypeArguments = 2;

    public static string Namespace(IAssemblySymbol assembly) => $"Phased.Generated.{TypeNames.UniqueIdentifier(assembly.Name)}.Beans";

    /// <summary>Returns null if the project does not reference Phased.Injection.</summary>
    public static AssemblyModel? Read(Compilation compilation)
    {
        if (compilation.GetTypeByMetadataName(Marks.Module) is null)
        {
            return null;
        }

        var references =
            from assembly in compilation.SourceModule.ReferencedAssemblySymbols
            where assembly.Modules.Any(module => module.ReferencedAssemblies.Any(reference => reference.Name == "Phased.Injection"))
            let arguments = assembly.Attribute(Marks.Module)?.ConstructorArguments
            where arguments?.Length == 2
            let module = (ITypeSymbol)arguments!.Value[0].Value!
            orderby assembly.Name
            select (
                TypeNames.CanName(module, compilation)
                    ? $"new {TypeNames.Of(module)}()"
                    : $"({Code.Infrastructure}.BeanModule)global::System.Activator.CreateInstance({TypeNames.TypeOf(module, compilation)})",
                (string)arguments!.Value[1].Value!);
        return new(
            Namespace(compilation.Assembly), IsApplication(compilation), compilation.GetTypeByMetadataName(Marks.HttpScopes) is not null,
            references.ToEquatableArray());
    }

    public static bool IsMention(SyntaxNode node, CancellationToken _) => node is GenericNameSyntax { IsUnboundGenericName: false }
        && node.Ancestors().FirstOrDefault(outer => outer is not TypeSyntax)
            is ParameterSyntax or TypeArgumentListSyntax or TypeOfExpressionSyntax or PropertyDeclarationSyntax or BaseTypeSyntax
                or VariableDeclarationSyntax { Parent: FieldDeclarationSyntax { AttributeLists.Count: > 0 } };

    public static Mention? ReadMention(GeneratorSyntaxContext context, CancellationToken cancellationToken)
    {
        var compilation = context.SemanticModel.Compilation;
        if (context.SemanticModel.GetSymbolInfo(context.Node, cancellationToken).Symbol is not INamedTypeSymbol type
            || type.IsOpen() || type.HasErrors() || !type.CanBeBoxed() || !TypeNames.CanName(type, compilation))
        {
            return null;
        }

        // A base class matters only for its injected members, whose types may have its type arguments.
        var isBase = context.Node.Ancestors().First(outer => outer is not TypeSyntax) is BaseTypeSyntax;
        if (isBase && InjectedMembers.NearestListed(type, compilation) is null)
        {
            return null;
        }

        // The generic bean of an interface that a library asks for may be in the application.
        var isKept = isBase || type.Is(Marks.Instance)
            || (!IsApplication(compilation) && type.TypeKind == TypeKind.Interface && !type.IsFramework() && !type.Is(KnownNames.Event));
        var arguments = type.AllTypeArguments().ToList();
        var needsCode = arguments.Count <= MostTypeArguments && arguments.Exists(a => a.IsValueType)
            && arguments.TrueForAll(a => a.CanBeTypeArgument(compilation));
        return new(TypeNames.Of(type), type.FullMetadataName(), isKept, needsCode ? Code.List(arguments.Select(TypeNames.Of)) : null);
    }

    private static bool IsApplication(Compilation compilation) =>
        compilation.Options.OutputKind is not (OutputKind.DynamicallyLinkedLibrary or OutputKind.NetModule);
}
