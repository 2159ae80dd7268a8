namespace Phased.Dashboard;

/// <summary>Explains why a finished delivery may not be found.</summary>
internal static class JournalMarkup
{
    public static string Scope(View view) => view.HasJournal ? "" : "The journal is off, so finished ones are not kept.";

    public static Html Advice(View view) => view.HasJournal
        ? (Html)$"Only durable observers have deliveries. The journal keeps finished ones for <code>OutboxOptions.JournalRetention</code>."
        : $"""
            Without the journal, a delivery leaves no trace once it has finished. Turn it on with
            <code>model.AddOutbox().AddEventJournal()</code>, or without EF Core with <code>OutboxOptions.Journal</code>.
            """;
}
