using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>Ends a request with a page that says why it cannot be served.</summary>
[SuppressMessage("Design", "CA1032", Justification = "It says nothing without its page.")]
[SuppressMessage("Design", "CA1064", Justification = "It never leaves the dashboard.")]
internal sealed class RefusalException(Page page) : Exception(page.Title)
{
    public Page Page => page;

    public static RefusalException BadAddress(string reason) =>
        new(Page.Message("This request cannot be understood", $"{reason} Go back, and correct it.", StatusCodes.Status400BadRequest));

    public static RefusalException Forbidden(string title, string option) =>
        new(Page.Message(title, $"The application has set <code>DashboardOptions.{option}</code>.", StatusCodes.Status403Forbidden));

    public static RefusalException Unavailable(string title, IReadOnlyList<string> outboxes) => new(Page.Message(
        title, $"Cannot read {outboxes[0].TrimEnd('.')}. Try again when the database is back.", StatusCodes.Status503ServiceUnavailable));
}
