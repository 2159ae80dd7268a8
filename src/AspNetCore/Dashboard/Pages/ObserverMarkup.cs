using Phased.Infrastructure;

namespace Phased.Dashboard;

/// <summary>How an observer looks wherever it appears.</summary>
internal static class ObserverMarkup
{
    public static string Kind(ObserverDefinition observer) => observer.IsDurable ? "durable" : observer.IsBackground ? "background" : "inline";

    public static Html Name(BoundObserver observer) =>
        $"<span>{TypeNames.Of(observer.Definition.Class.Type)}.</span><wbr>{observer.Definition.MethodName}";

    public static Html Qualifier(QualifierAttribute qualifier) => $"""<span class="tag qualifier">{qualifier.ToString()}</span>""";

    public static Html Tag(bool applies, string text, string style = "") => Html.If(applies, $"""<span class="tag {style}">{text}</span>""");

    /// <summary>Its qualifiers, and the settings that are not the default.</summary>
    public static IEnumerable<Html> Settings(BoundObserver observer)
    {
        var definition = observer.Definition;
        return
        [
            Tag(definition.IsBackground, Kind(definition), Kind(definition)),
            Tag(definition.IsRelay, "to other services"),
            .. definition.Qualifiers.Select(Qualifier),
            Tag(definition.Priority != ObservesAttribute.DefaultPriority, FormattableString.Invariant($"priority {definition.Priority}")),
            Tag(definition.Concurrency > 1, Wording.Count(definition.Concurrency, "worker")),
            Tag(definition.MaxAttempts > 1, Wording.Count(definition.MaxAttempts, "attempt")),
            Tag(definition.Transactional is not null, "transactional"),
            Tag(definition.IfExists, "if it exists"),
            Tag(!observer.IsEnabled, "off on this instance"),
        ];
    }

    public static Html Failures(Usage usage) =>
        $"{Tag(usage.Failed > 0, $"{Wording.Number(usage.Failed)} failed", "bad")}{Tag(usage.Dropped > 0, $"{Wording.Number(usage.Dropped)} dropped", "bad")}";
}
