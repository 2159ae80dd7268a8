namespace Phased.Dashboard;

/// <summary>Explains why a finished delivery may not be found.</summary>
internal static class JournalMarkup
{
    public static string Scope(View view) => view switch
    {
        { KeepsAllFinished: true } => "",
        { HasJournal: true } => "Some outboxes have no journal, so their finished ones are not kept.",
        _ => "The journal is off, so finished ones are not kept.",
    };

    public static Html Advice(View view) => view.KeepsAllFinished
        ? (Html)$"Only durable observers have deliveries. The journal keeps finished ones for <code>OutboxOptions.JournalRetention</code>."
        : $"""
            In an outbox without the journal, a delivery leaves no trace once it has finished. Turn the journal on with
            <code>model.AddOutbox().AddEventJournal()</code> and a migration, or without EF Core with <code>OutboxOptions.Journal</code>
            and its tables.
            """;
}
