using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator;

/// <summary>Reads an observer that has no faults, or a constructor, into a model.</summary>
internal static class ObserverReader
{
    public static ObserverModel Read(IMethodSymbol method, Compilation compilation) => new(
        method.MetadataName,
        Fingerprint(method, compilation),
        method.IsStatic,
        method.Returns()!.Value,
        method.IsVirtual || method.IsOverride ? method.GetDocumentationCommentId() : null,
        ReadTypeParameters(method.TypeParameters),
        ReadCall(method, CallKindOf(method, compilation), RoleOf, compilation),
        Settings(method, compilation).OfType<string>().ToEquatableArray(),
        ReadTransactional(SelfAndOverridden(method), compilation));

    /// <summary>A hash of an observer's signature and options, so that the analyzer can tell what the generator saw.</summary>
    public static string Fingerprint(IMethodSymbol method, Compilation compilation) =>
        TypeNames.Hash($"{method.GetDocumentationCommentId()} {string.Concat(Settings(method, compilation))}");

    public static CallModel ReadConstructor(IMethodSymbol constructor, Compilation compilation)
    {
        // The container does not set required members either, but C# would insist.
        var isDirect = TypeNames.CanUse(constructor, compilation)
            && !constructor.MayLoseToOverload()
            && constructor.HasWritableParameters(compilation)
            && constructor.ContainingType.CanHaveTemplate(compilation)
            && !constructor.ContainingType.SelfAndBases().SelectMany(t => t.GetMembers())
                .Any(m => m is IPropertySymbol { IsRequired: true } or IFieldSymbol { IsRequired: true });
        return ReadCall(constructor, isDirect ? CallKind.Direct : CallKind.Hidden, _ => ParameterRole.Service, compilation);
    }

    public static EquatableArray<TypeParameterModel> ReadTypeParameters(IEnumerable<ITypeParameterSymbol> parameters) =>
        parameters.Select(p => new TypeParameterModel(TypeNames.Of(p), TypeNames.Constraints(p), p.HasUnmanagedTypeConstraint)).ToEquatableArray();

    /// <summary>An expression for the first <c>[Transactional]</c> on some symbols.</summary>
    public static string? ReadTransactional(IEnumerable<ISymbol> symbols, Compilation compilation) =>
        symbols.Select(s => s.Attribute(KnownNames.Transactional)).FirstOrDefault(a => a?.AttributeConstructor is not null) is { } attribute
            ? Literals.New(attribute, compilation)
            : null;

    private static CallModel ReadCall(IMethodSymbol method, CallKind kind, Func<IParameterSymbol, ParameterRole> roleOf, Compilation compilation) => new(
        kind,
        kind == CallKind.Hidden ? SignatureOf(method) : null,
        compilation is CSharpCompilation { LanguageVersion: >= LanguageVersion.CSharp13 },
        method.Parameters.Select(p => ReadParameter(p, roleOf(p), compilation)).ToEquatableArray());

    /// <summary>The same text as <c>HiddenMember</c> makes at run time.</summary>
    private static string SignatureOf(IMethodSymbol method) =>
        string.Join(" ", method.TypeParameters.Select(p => p.Name).Concat(method.Parameters.Select(SignatureOf)));

    private static string SignatureOf(IParameterSymbol parameter) =>
        string.Join(" ", parameter.Type.Parts().Select(part => part switch
        {
            IArrayTypeSymbol array => $"[{array.Rank}]",
            INamedTypeSymbol named => named.FullMetadataName(),
            IDynamicTypeSymbol => "System.Object",
            _ => part.Name,
        })) + (parameter.RefKind == RefKind.None ? "" : "&");

    private static CallKind CallKindOf(IMethodSymbol method, Compilation compilation)
    {
        // An accessor can take an instance of an ordinary class whose name is hidden.
        var owner = method.ContainingType;
        if (!method.HasWritableParameters(compilation)
            || !method.EventParameter().Type.CanBeTypeArgument()
            || !method.TypeParameters.CanBeRedeclared(compilation)
            || ((owner.IsValueType || owner.IsGenericType) && !owner.CanHaveTemplate(compilation)))
        {
            return CallKind.Hidden;
        }

        // C# drops calls to a conditional method.
        var mayMiss = method.IsConditional || method.MayLoseToOverload();
        return !mayMiss && method.MethodKind == MethodKind.Ordinary && TypeNames.CanUse(method, compilation) ? CallKind.Direct : CallKind.Accessor;
    }

    private static IEnumerable<IMethodSymbol> SelfAndOverridden(IMethodSymbol? method)
    {
        for (; method is not null; method = method.OverriddenMethod)
        {
            yield return method;
        }
    }

    private static ParameterRole RoleOf(IParameterSymbol parameter) => parameter switch
    {
        _ when parameter.IsEvent() => ParameterRole.Event,
        _ when parameter.Type.Is(KnownNames.EventMetadata) => ParameterRole.Metadata,
        _ when parameter.IsBatchMetadata() => ParameterRole.BatchMetadata,
        _ when parameter.Type.Is(KnownNames.CancellationToken) => ParameterRole.CancellationToken,
        _ => ParameterRole.Service,
    };

    private static ParameterModel ReadParameter(IParameterSymbol parameter, ParameterRole role, Compilation compilation)
    {
        var keyed = parameter.GetAttributes().FirstOrDefault(a => a.IsKeyAttribute() && !QualifierModel.IsQualifier(a));
        return new(
            parameter.Ordinal,
            parameter.Name,
            role,
            TypeNames.CanName(parameter.Type, compilation) ? TypeNames.Of(parameter.Type) : null,
            TypeNames.TypeOf(parameter.Type, compilation),
            parameter.Type.IsOpen(),
            parameter.RefKind != RefKind.None,
            QualifierModel.ReadAll(parameter, compilation).Select(q => q.Code).ToEquatableArray(),
            keyed is null ? null : $"{Literals.New(keyed, compilation)}.Key",
            parameter.HasExplicitDefaultValue ? Literals.DefaultOf(parameter) : null);
    }

    private static IEnumerable<string?> Settings(IMethodSymbol method, Compilation compilation)
    {
        var options = method.Options();
        var formerNames = string.Join(", ", method.GetAttributes()
            .Where(a => a.AttributeClass.Is(KnownNames.FormerName))
            .SelectMany(a => a.ConstructorArguments.Select(name => name.Value).OfType<string>())
            .Select(Literals.Of));
        var dontRetryOn = string.Join(", ", options.DontRetryOn.Where(type => !type!.HasErrors()).Select(type => TypeNames.TypeOf(type!, compilation)));
        string?[] policy =
        [
            Value("Concurrency", options.Concurrency),
            Value("MaxAttempts", options.MaxAttempts),
            options.TimeoutSeconds is { } seconds ? $"Timeout = global::System.TimeSpan.FromSeconds({Literals.Of(seconds)})" : null,
        ];
        return
        [
            $"MethodName = {Literals.Of(method.Name.Substring(method.Name.LastIndexOf('.') + 1))}",
            options.Phase == ObserverOptions.InProgress ? null : $"Phase = global::Phased.TransactionPhase.{ObserverOptions.Phases[options.Phase]}",
            Flag("IsStatic", method.IsStatic),
            Flag("ReturnsTask", !method.ReturnsVoid),
            Flag("TakesMetadata", method.Parameters.Any(p => RoleOf(p) is ParameterRole.Metadata or ParameterRole.BatchMetadata)),
            Flag("IfExists", options.IfExists),
            Flag("IsBackground", options.IsBackground),
            Flag("IsDurable", options.IsDurable),
            Value("Priority", options.Priority),
            options.IsBackground ? $"Policy = new global::Phased.ObserverPolicy {{ {string.Join(", ", policy.OfType<string>())} }}" : null,
            dontRetryOn.Length == 0 ? null : $"DontRetryOn = new global::System.Type[] {{ {dontRetryOn} }}",
            Value("BatchSize", options.BatchSize),
            Value("Name", options.Name),
            formerNames.Length == 0 ? null : $"FormerNames = new string[] {{ {formerNames} }}",
        ];

        static string? Flag(string name, bool value) => value ? Value(name, true) : null;

        static string? Value(string name, object? value) => value is null ? null : $"{name} = {Literals.Of(value)}";
    }
}
