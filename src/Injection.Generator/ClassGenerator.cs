using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Phased.Generator.Injection;

/// <summary>All that is kept of one class. It holds no symbols, and compares by value.</summary>
/// <param name="Host">The name of its generated file.</param>
/// <param name="Source">The generated code. Null if the class has faults, or no beans.</param>
/// <param name="Definitions">The generated classes that define its beans, and how many type parameters each has.</param>
/// <param name="Beans">What the application's check needs.</param>
/// <param name="Faults">What is wrong with the class by itself.</param>
internal sealed record ClassModel(
    string Host, string? Source, EquatableArray<(string Name, int Arity)> Definitions, EquatableArray<BeanOutline> Beans,
    EquatableArray<Fault> Faults);

/// <summary>Takes one type declaration through reading, checking and emitting: the class as a bean, and its producers.</summary>
internal static class ClassGenerator
{
    public static bool IsCandidate(SyntaxNode node, CancellationToken _) => node is TypeDeclarationSyntax and not ExtensionBlockDeclarationSyntax;

    public static ClassModel? Read(GeneratorSyntaxContext context, CancellationToken cancellationToken)
    {
        if (context.SemanticModel.GetDeclaredSymbol(context.Node, cancellationToken) is not INamedTypeSymbol type
            || type.DeclaringSyntaxReferences[0].GetSyntax(cancellationToken) != context.Node
            || type.IsVetoed())
        {
            return null;
        }

        var compilation = context.SemanticModel.Compilation;
        var beans = type.GetMembers()
            .Where(Beans.IsProducer)
            .Concat(type.IsBean() ? [type] : [])
            .Select(symbol => new BeanSymbol(symbol, compilation))
            .ToList();
        var disposers = type.GetMembers().OfType<IMethodSymbol>().Where(Beans.IsDisposer).ToList();
        if (beans.Count + disposers.Count == 0 && !type.HasAttribute(Marks.Stereotype))
        {
            return null;
        }

        foreach (var producer in beans.Where(bean => bean.IsProducer))
        {
            producer.Disposer = disposers.Select(disposer => Disposers.Match(disposer, producer)).FirstOrDefault(match => match is not null);
        }

        var newClasses = NewClasses.NeededBy(beans, compilation);
        var faults = ClassRules.Check(type, beans, disposers)
            .Concat(beans.Concat(newClasses).SelectMany(BeanRules.Check))
            .Distinct()
            .ToEquatableArray();
        var host = TypeNames.UniqueIdentifier(type.FullMetadataName());
        var outlines = beans.Select(OutlineReader.Read).ToEquatableArray();
        if (beans.Count == 0 || faults.Any(fault => fault.IsError))
        {
            return new(host, Source: null, Definitions: default, outlines, faults);
        }

        var file = new ClassFile(host, beans, newClasses);
        var definitions = beans.Select(bean => (file.HostOf(bean), bean.TypeParameters.Count)).ToEquatableArray();
        return new(host, file.Emit(), definitions, outlines, faults);
    }
}
