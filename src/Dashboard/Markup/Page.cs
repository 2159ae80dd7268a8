using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

internal enum Section
{
    None,
    Events,
    Observers,
    Deliveries,
    DeadLetters,
    Brokers,
}

/// <summary>What goes into the <see cref="Layout"/>, or else the address of another page.</summary>
internal sealed record Page(Section Section, string Title, Html Body, int Status = StatusCodes.Status200OK)
{
    public string? Location { get; private init; }

    /// <summary>Whether a browser without scripts should load it again every few seconds.</summary>
    public bool Reloads { get; init; }

    public static Page SeeOther(string location) => new(Section.None, "", Html.Empty, StatusCodes.Status303SeeOther) { Location = location };

    /// <summary>A page that only says why there is nothing else to show.</summary>
    public static Page Message(string title, Html text, int status) =>
        new(Section.None, title, $"""<div class="message">{Parts.Notice(title, text)}</div>""", status);
}
