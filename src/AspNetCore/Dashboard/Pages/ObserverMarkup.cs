namespace Phased.Dashboard;

/// <summary>How an observer looks wherever it appears.</summary>
internal static class ObserverMarkup
{
    private static readonly int DefaultPriority = new ObservesAttribute().Priority;

    public static string Kind(ObserverInfo observer) => observer.IsDurable ? "durable" : observer.IsBackground ? "background" : "inline";

    public static Html Name(BoundObserver observer) =>
        $"<span>{TypeNames.Of(observer.Info.DeclaringType)}.</span><wbr>{observer.Info.MethodName}";

    public static Html Qualifier(QualifierAttribute qualifier) => $"""<span class="tag qualifier">{qualifier.ToString()}</span>""";

    public static Html Tag(bool applies, string text, string style = "") => Html.If(applies, $"""<span class="tag {style}">{text}</span>""");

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
            Tag(observer.Concurrency > 1, Wording.Count(observer.Concurrency, "worker")),
            Tag(observer.MaxAttempts > 1, Wording.Count(observer.MaxAttempts, "attempt")),
            Tag(observer.Transactional is not null, "transactional"),
            Tag(observer.IfExists, "if it exists"),
            Tag(!observer.IsEnabled, "off on this instance"),
        ];
    }

    public static Html Failures(Usage usage) =>
        $"{Tag(usage.Failed > 0, $"{Wording.Number(usage.Failed)} failed", "bad")}{Tag(usage.Dropped > 0, $"{Wording.Number(usage.Dropped)} dropped", "bad")}";
}
