using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>The settings of an <c>[Observes]</c> or <c>[ObservesAsync]</c> attribute, with their defaults.</summary>
internal sealed class ObserverOptions(AttributeData attribute)
{
    public const int InProgress = 0;
    public const int BeforeCompletion = 1;
    public const int AfterSuccess = 2;

    /// <summary>The members of <c>TransactionPhase</c>, by number.</summary>
    public static readonly string[] Phases = ["InProgress", "BeforeCompletion", "AfterSuccess", "AfterFailure", "AfterCompletion"];

    public AttributeData Attribute => attribute;

    public bool IsBackground => attribute.AttributeClass.Is(KnownNames.ObservesAsync);

    public int Phase => attribute.Named("During") as int? ?? (IsBackground ? AfterSuccess : InProgress);

    public int? Priority => attribute.Named("Priority") as int?;

    public bool IfExists => attribute.Named("IfExists") is true;

    public int? Concurrency => attribute.Named("Concurrency") as int?;

    public int? MaxAttempts => attribute.Named("MaxAttempts") as int?;

    public double? TimeoutSeconds => attribute.Named("TimeoutSeconds") as double?;

    public IEnumerable<ITypeSymbol?> DontRetryOn => attribute.NamedArguments
        .Where(argument => argument is { Key: "DontRetryOn", Value: { Kind: TypedConstantKind.Array, IsNull: false } })
        .SelectMany(argument => argument.Value.Values)
        .Select(element => element.Value as ITypeSymbol);

    public int? BatchSize => attribute.Named("BatchSize") as int?;

    public bool IsDurable => attribute.Named("Durable") is true;

    public string? Name => attribute.Named("Name") as string;
}
