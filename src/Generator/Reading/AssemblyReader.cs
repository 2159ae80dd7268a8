using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>Reads what depends on the compilation's references.</summary>
internal static class AssemblyReader
{
    /// <summary>Returns null if the project does not reference Phased.</summary>
    public static AssemblyModel? Read(Compilation compilation)
    {
        if (compilation.GetTypeByMetadataName(KnownNames.EventModule) is null)
        {
            return null;
        }

        var modules = ModuleAttributes(compilation)
            .Select(attribute => attribute.ConstructorArguments.FirstOrDefault().Value)
            .OfType<INamedTypeSymbol>()
            .Select(module => TypeNames.CanName(module, compilation)
                ? $"new {TypeNames.Of(module)}()"
                : $"(global::Phased.Infrastructure.EventModule)global::System.Activator.CreateInstance({TypeNames.TypeOf(module, compilation)})")
            .OrderBy(code => code, StringComparer.Ordinal);
        return new(GeneratedNames.Namespace(compilation.Assembly), modules.ToEquatableArray());
    }

    /// <summary>
    /// Lists the concrete types that a durable observer, here or in a referenced assembly, could be given.
    /// The outbox builds no other types from stored names.
    /// </summary>
    public static EquatableArray<KnownType> ReadStorable(
        Compilation compilation, EquatableArray<KnownType> known, CancellationToken cancellationToken)
    {
        var ids = ModuleAttributes(compilation)
            .SelectMany(attribute => attribute.NamedArguments.Where(a => a is { Key: "DurableEvents", Value.IsNull: false }))
            .SelectMany(argument => argument.Value.Values.Select(id => id.Value).OfType<string>())
            .Concat(known.Where(k => k.Kind == KnownKind.DurableEvent).Select(k => k.Text))
            .Distinct();
        var roots = new HashSet<ISymbol>(
            ids.SelectMany(id => DocumentationCommentId.GetSymbolsForDeclarationId(id, compilation)), SymbolEqualityComparer.Default);
        if (roots.Count == 0)
        {
            return default;
        }

        var homes = new HashSet<string>(roots.Select(root => root.ContainingAssembly).Where(a => !a.IsFramework()).Select(a => a.Name));
        var takesFrameworkType = roots.Any(root => root.ContainingAssembly.IsFramework());
        var constructed = known.Where(k => k.Kind == KnownKind.Constructed)
            .Select(k => DocumentationCommentId.GetFirstSymbolForReferenceId(k.Text, compilation))
            .OfType<INamedTypeSymbol>();
        var found = new List<KnownType>();
        foreach (var type in compilation.SourceModule.ReferencedAssemblySymbols.Where(MayHaveEvents).Append(compilation.Assembly)
            .SelectMany(assembly => assembly.GlobalNamespace.AllTypes()).Concat(constructed))
        {
            cancellationToken.ThrowIfCancellationRequested();
            if (IsConcrete(type, compilation) && type.Supertypes().Any(t => roots.Contains(t.OriginalDefinition)))
            {
                found.AddRange(TypeCollector.OfEvent(type, compilation));
            }
        }

        return found.Distinct().ToEquatableArray();

        // An observer of object could be given anything. Loading every type of every library at start would be too dear,
        // so then another publisher's signed assembly counts only if it uses Phased.
        bool MayHaveEvents(IAssemblySymbol assembly) => !assembly.IsFramework() && assembly.Name != "Phased.Events"
            && (homes.Contains(assembly.Name)
                || assembly.Modules.Any(m => m.ReferencedAssemblies.Any(a => homes.Contains(a.Name)))
                || (takesFrameworkType
                    && (!assembly.Identity.IsStrongName
                        || assembly.UsesPhased()
                        || assembly.Identity.PublicKeyToken.SequenceEqual(compilation.Assembly.Identity.PublicKeyToken))));
    }

    // What the compiler or a generator made is no event. Nor can a type be loaded whose base is in an assembly that is not referenced.
    private static bool IsConcrete(INamedTypeSymbol type, Compilation compilation) =>
        type is { IsAbstract: false, TypeKind: TypeKind.Class or TypeKind.Struct or TypeKind.Enum, CanBeReferencedByName: true }
        && !type.HasAttribute("System.Runtime.CompilerServices.CompilerGeneratedAttribute")
        && !type.FullMetadataName().StartsWith("Phased.Generated.", StringComparison.Ordinal)
        && (compilation.IsOwn(type) || (type.FullMetadataName().IndexOf('<') < 0 && !type.IsOrDerivesFrom("System.Attribute")))
        && !type.Supertypes().Any(t => t.HasErrors());

    private static IEnumerable<AttributeData> ModuleAttributes(Compilation compilation) =>
        compilation.SourceModule.ReferencedAssemblySymbols.Where(assembly => assembly.UsesPhased())
            .Select(assembly => assembly.Attribute(KnownNames.EventModule))
            .OfType<AttributeData>();
}
