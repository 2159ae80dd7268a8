using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Phased.Generator.Injection;

/// <summary>All that is kept of one class. It holds no symbols, and compares by value.</summary>
/// <param name="Host">The name of its generated file.</param>
/// <param name="Source">The generated code. Null if the class has faults, or no beans.</param>
/// <param name="Definitions">The generated classes that define its beans, and how many type parameters each has.</param>
/// <param name="Beans">What the application's check needs.</param>
/// <param name="Faults">What is wrong with the class by itself.</param>
/// <param name="UsedClasses">The classes that its beans derive from or ask for by name.</param>
/// <param name="Unused">What is wrong with the class if no bean uses it so.</param>
internal sealed record ClassModel(
    string Host, string? Source, EquatableArray<(string Name, int Arity)> Definitions, EquatableArray<BeanOutline> Beans,
    EquatableArray<Fault> Faults, EquatableArray<string> UsedClasses, UnusedClass? Unused = null);

/// <summary>Takes one type declaration through reading, checking and emitting: its beans, and its injected members.</summary>
internal static class ClassGenerator
{
    public static bool IsCandidate(SyntaxNode node, CancellationToken _) =>
        node is TypeDeclarationSyntax and not ExtensionBlockDeclarationSyntax;

    public static EquatableArray<ClassModel> Read(GeneratorSyntaxContext context, CancellationToken cancellationToken)
    {
        // The first part of a class may be its top-level statements.
        if (context.SemanticModel.GetDeclaredSymbol(context.Node, cancellationToken) is not INamedTypeSymbol type
            || type.DeclaringSyntaxReferences.Select(part => part.GetSyntax(cancellationToken))
                .First(node => node is TypeDeclarationSyntax) != context.Node)
        {
            return default;
        }

        var compilation = context.SemanticModel.Compilation;
        return new[] { ReadBeans(type, compilation), ReadInjected(type, compilation) }.OfType<ClassModel>().ToEquatableArray();
    }

    private static ClassModel? ReadBeans(INamedTypeSymbol type, Compilation compilation)
    {
        if (type.IsVetoed())
        {
            return null;
        }

        var beans = type.GetMembers()
            .Where(Beans.IsProducer)
            .Concat(type.IsBean() ? [type] : [])
            .Select(symbol => new BeanSymbol(symbol, compilation))
            .ToList();
        var disposers = type.GetMembers().OfType<IMethodSymbol>().Where(Beans.IsDisposer).ToList();
        var unused = UnusedClass.Check(type, compilation);
        if (beans.Count + disposers.Count == 0 && !type.HasAttribute(Marks.Stereotype) && unused is null)
        {
            return null;
        }

        var producers = beans.FindAll(bean => bean.IsProducer);
        foreach (var (producer, disposer) in disposers.SelectMany(disposer => Disposers.Served(disposer, producers)))
        {
            producer.Disposer ??= disposer;
        }

        var newClasses = NewClasses.NeededBy(beans, points: [], compilation);
        var host = TypeNames.UniqueIdentifier(type.FullMetadataName());
        var model = Check(host, [.. beans, .. newClasses], ClassRules.Check(type, beans, disposers)) with { Unused = unused };
        if (beans.Count == 0 || model.Faults.Any(fault => fault.IsError))
        {
            return model;
        }

        var file = new ClassFile(host, beans, newClasses, compilation);
        return model with
        {
            Source = file.Emit(),
            Definitions = beans.Select(bean => (file.HostOf(bean), bean.TypeParameters.Count)).ToEquatableArray(),
        };
    }

    // Any class may be the base class of a bean, even a vetoed one.
    private static ClassModel? ReadInjected(INamedTypeSymbol type, Compilation compilation)
    {
        var faults = PointRules.CheckDeclared(type, compilation).ToList();
        if (faults.Count == 0 && !InjectedMembers.NeedsList(type))
        {
            return null;
        }

        var members = InjectedMembers.Declared(type).ToList();
        var newClasses = NewClasses.NeededBy(beans: [], members.SelectMany(InjectionPoints.Of), compilation);
        var model = Check(InjectedMembers.ListName(type), newClasses, faults);
        if (!TypeNames.CanName(type, compilation))
        {
            // A bean that has these members cannot be named either, and is reported.
            return model;
        }

        // A class that has faults gets an empty list, so that the code of its subclasses adds no errors of its own.
        var isValid = !model.Faults.Any(fault => fault.IsError);
        var file = new ClassFile(model.Host, beans: [], isValid ? newClasses : [], compilation);
        return model with { Source = file.Emit(new InjectedListEmitter(type, isValid ? members : [], file).Emit) };
    }

    private static ClassModel Check(string host, List<BeanSymbol> beans, IEnumerable<Fault> faults) => new(
        host,
        Source: null,
        Definitions: default,
        beans.Where(bean => !bean.IsNewClass).Select(OutlineReader.Read).ToEquatableArray(),
        faults.Concat(beans.SelectMany(BeanRules.Check)).Distinct().ToEquatableArray(),
        beans.SelectMany(UnusedClass.UsedBy).Distinct().ToEquatableArray());
}
