using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>How an observer looks wherever it appears.</summary>
internal static class ObserverMarkup
{
    private static readonly int DefaultPriority = new ObservesAttribute().Priority;

    public static string Kind(ObserverInfo observer) => observer.IsDurable ? "durable" : observer.IsBackground ? "background" : "inline";

    public static Html MethodName(BoundObserver observer) =>
        $"<span>{TypeNames.Of(observer.Info.DeclaringType)}.</span><wbr>{observer.Info.MethodName}";

    public static Html Qualifier(QualifierAttribute qualifier) => $"""<span class="tag qualifier">{qualifier.ToString()}</span>""";

    /// <summary>Its qualifiers, and the settings that are not the default.</summary>
    public static IEnumerable<Html> Settings(BoundObserver observer)
    {
        var info = observer.Info;
        return
        [
            Tag(info.IsBackground, Kind(info), Kind(info)),
            Tag(observer.IsRelay, "to other services"),
            .. info.Qualifiers.Select(Qualifier),
            Tag(info.Priority != DefaultPriority, FormattableString.Invariant($"priority {info.Priority}")),
            .. Policy(observer.Policy),
            Tag(observer.BatchSize > 0, $"batches of {Wording.Number(observer.BatchSize)}"),
            Tag(observer.Transactional is not null, "transactional"),
            Tag(observer.IfExists, "if it exists"),
            Tag(!observer.IsEnabled, "off on this instance"),
        ];
    }

    public static IEnumerable<Html> Policy(DeliveryPolicy policy) =>
    [
        Tag(policy.Concurrency > 1, Wording.Count(policy.Concurrency, "worker")),
        Tag(policy.MaxAttempts > 1, Wording.Count(policy.MaxAttempts, "attempt")),
        DurationTag("timeout", policy.Timeout),
        DurationTag("first retry after", policy.FirstRetryDelay),
        DurationTag("longest retry delay", policy.MaxRetryDelay),
        Tag(policy.DontRetryOn.Count > 0, $"no retry on {string.Join(", ", policy.DontRetryOn.Select(TypeNames.Of))}"),
        Tag(policy.IsSteered, "OnFailure"),
    ];

    public static IEnumerable<Html> Failures(Usage usage) =>
    [
        Tag(usage.Failed > 0, $"{Wording.Number(usage.Failed)} failed", "bad"),
        Tag(usage.Dropped > 0, $"{Wording.Number(usage.Dropped)} dropped", "bad"),
    ];

    private static Html DurationTag(string setting, TimeSpan? value) =>
        value is { } time ? Tag(true, $"{setting} {Wording.Duration(time)}") : Html.Empty;
}
