using System.Collections.Immutable;
using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>
/// Writes a file for each class that has beans, the assembly's module and <c>AddBeans</c>. It reports the faults itself, so
/// that a build without analyzers cannot lose a bean unsaid. Symbols end at <see cref="ClassGenerator"/>.
/// </summary>
[Generator(LanguageNames.CSharp)]
public sealed class InjectionGenerator : IIncrementalGenerator
{
    public void Initialize(IncrementalGeneratorInitializationContext context)
    {
        var assembly = context.CompilationProvider.Select(static (compilation, _) => AssemblyReader.Read(compilation));
        var foreign = assembly.Select(static (model, _) => ReadForeign(model));
        var classes = context.SyntaxProvider.CreateSyntaxProvider(ClassGenerator.IsCandidate, ClassGenerator.Read)
            .SelectMany(static (models, _) => models);
        var ordered = classes.Collect()
            .Select(static (all, _) => all.OrderBy(model => model.Host, StringComparer.Ordinal).ToEquatableArray());
        var mentions = context.SyntaxProvider.CreateSyntaxProvider(AssemblyReader.IsMention, AssemblyReader.ReadMention)
            .Where(static mention => mention is not null)
            .Collect();

        context.RegisterSourceOutput(
            classes.Select(static (model, _) => (model.Host, model.Source)), static (output, file) => Add(output, file.Host, file.Source));
        context.RegisterSourceOutput(
            assembly, static (output, model) => Add(output, "AddBeans", model is null ? null : ModuleEmitter.EmitAddBeans(model)));

        var module = ordered.Combine(foreign).Combine(mentions)
            .Select(static (all, _) => ReadModule(all.Left.Left, all.Left.Right, all.Right));
        context.RegisterSourceOutput(assembly.Combine(module), static (output, both) =>
            Add(output, "Module", both.Left is null ? null : ModuleEmitter.EmitModule(both.Left, both.Right)));

        var faults = ordered.Combine(assembly.Combine(foreign))
            .Select(static (all, _) => FindFaults(all.Left, all.Right.Left, all.Right.Right));
        context.RegisterSourceOutput(
            faults, static (output, all) => all.ToList().ForEach(fault => output.ReportDiagnostic(fault.ToDiagnostic())));
    }

    private static void Add(SourceProductionContext output, string name, string? source)
    {
        if (source is not null)
        {
            output.AddSource($"{name}.g.cs", source);
        }
    }

    /// <summary>Returns null if some assembly's beans cannot be read.</summary>
    private static EquatableArray<BeanOutline>? ReadForeign(AssemblyModel? assembly)
    {
        var outlines = (assembly?.References ?? default).Select(reference => OutlineText.Read(reference.Outline)).ToList();
        return outlines.Contains(null) ? null : outlines.SelectMany(beans => beans!).ToEquatableArray();
    }

    private static ModuleModel ReadModule(
        EquatableArray<ClassModel> classes, EquatableArray<BeanOutline>? foreign, ImmutableArray<Mention?> mentions)
    {
        var own = classes.SelectMany(model => model.Beans).ToList();
        var known = new HashSet<string>(own.Concat(foreign ?? default).SelectMany(bean => bean.Types).Select(type => type.Key));
        return new(
            classes.SelectMany(model => model.Definitions).ToEquatableArray(),
            mentions.OfType<Mention>()
                .Where(m => m.IsKept || known.Contains(m.Definition))
                .Distinct()
                .OrderBy(m => m.Type, StringComparer.Ordinal)
                .ToEquatableArray(),
            OutlineText.Write(own));
    }

    // In a library, another project may yet add the bean that is missing, or the alternative that settles an ambiguity.
    private static EquatableArray<Fault> FindFaults(
        EquatableArray<ClassModel> classes, AssemblyModel? assembly, EquatableArray<BeanOutline>? foreign) =>
        classes.SelectMany(model => model.Faults)
            .Concat(FaultsOfUnused(classes, assembly))
            .Concat(assembly is { IsApplication: true } && foreign is { } others
                ? ApplicationCheck.Run([.. others, .. classes.SelectMany(model => model.Beans)])
                : default)
            .Distinct()
            .ToEquatableArray();

    private static IEnumerable<Fault> FaultsOfUnused(EquatableArray<ClassModel> classes, AssemblyModel? assembly)
    {
        var used = new HashSet<string>(classes.SelectMany(model => model.UsedClasses));
        return classes.Select(model => model.Unused)
            .OfType<UnusedClass>()
            .Where(unused => !used.Contains(unused.Class) && (assembly is { IsApplication: true } || !unused.MayBeUsedElsewhere))
            .Select(unused => unused.Fault);
    }
}
