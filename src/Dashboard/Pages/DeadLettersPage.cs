using System.Globalization;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>The dead letters. The list is not live, so that no button moves just as it is being pressed.</summary>
/// <param name="links">The addresses.</param>
/// <param name="tokens">What each form sends along.</param>
/// <param name="after">Where this page of the list starts, and where a change returns to.</param>
/// <param name="now">The time.</param>
internal sealed class DeadLettersPage(Links links, AntiforgeryTokenSet tokens, Guid? after, DateTimeOffset now)
{
    public const int Size = 25;
    public const int PreviewLength = 4_000;
    public const string Retried = "retried";
    public const string Discarded = "discarded";
    public const string Gone = "gone";

    public static Page NoOutbox => Frame(
        Layout.Notice("No outbox", $"Dead letters come from durable observers, which need <code>AddPersistence</code> and <code>model.AddOutbox()</code>."),
        StatusCodes.Status404NotFound);

    public static Page Unreadable => Frame(Layout.Notice("Not available", $"Load this page again when the database is back."), StatusCodes.Status503ServiceUnavailable);

    public static Page BadToken(Links links) => Frame(
        Layout.Notice("Nothing was changed", $"""The request had no valid antiforgery token. <a href="{links.DeadLetters()}">Load the list again</a> and retry from there."""),
        StatusCodes.Status400BadRequest);

    /// <param name="letters">Up to one more than <see cref="Size"/>, which tells that another page follows.</param>
    /// <param name="done">The result of the change that led here.</param>
    public Page RenderList(IReadOnlyList<DeadLetter> letters, string? done)
    {
        var nothing = after is null
            ? Layout.Notice("No dead letters", $"An event lands here when its durable observer has used up its attempts, or when it cannot be read.")
            : Layout.Notice("No more dead letters", $"This is the end of the list.");
        return Frame($"""
            {Result(done)}
            {letters.Take(Size).Select(letter => Card(letter, isWhole: false))}
            {Html.If(letters.Count == 0, nothing)}
            <nav class="pager" aria-label="More">
              {Html.If(after is not null, $"""<a class="button" href="{links.DeadLetters()}">Oldest</a>""")}
              {(letters.Count > Size ? $"""<a class="button" rel="next" href="{links.DeadLetters(letters[Size - 1].Id)}">Next {Size}</a>""" : Html.Empty)}
            </nav>
            """);
    }

    public Page RenderOne(DeadLetter? letter) => letter is null
        ? Frame(Layout.Notice("No such dead letter", $"It may have been retried or discarded."), StatusCodes.Status404NotFound)
        : Frame(Card(letter, isWhole: true));

    private static Page Frame(Html body, int status = StatusCodes.Status200OK) =>
        new(Section.DeadLetters, "Dead letters", $"""<div class="heading"><h1>Dead letters</h1></div>{body}""", status);

    private static Html Result(string? done) => done switch
    {
        Retried => $"""<p class="banner good" role="status"><b>Retried.</b> The event is due again, with a fresh count of attempts.</p>""",
        Discarded => $"""<p class="banner good" role="status"><b>Discarded.</b> Events that waited behind it go on.</p>""",
        Gone => $"""<p class="banner" role="status"><b>Nothing was changed.</b> That dead letter had already been retried or discarded.</p>""",
        _ => Html.Empty,
    };

    /// <summary>The first line, an exception's type and message, stands out from the stack trace.</summary>
    private static Html Cause(string error)
    {
        var end = error.IndexOf('\n', StringComparison.Ordinal) is >= 0 and var newline ? newline : error.Length;
        return $"<b>{error[..end]}</b>{error[end..]}";
    }

    private Html Card(DeadLetter letter, bool isWhole)
    {
        var length = isWhole ? int.MaxValue : PreviewLength;
        var confirm = $"discard-{letter.Id}";
        var failedAt = letter.FailedAt.UtcDateTime.ToString("u", CultureInfo.InvariantCulture);
        var isCut = letter.Payload.Length > length || letter.Error.Length > length;
        return $"""
            <article class="letter card{(isWhole ? " whole" : "")}" aria-label="{letter.EventName} for {letter.Observer}">
            <header>
              <div>
                <h2>{letter.EventName} <span>for</span> {letter.Observer}</h2>
                <p class="about">
                  <span>{Wording.Count(letter.Attempts, "attempt")}, given up <time datetime="{failedAt}" title="{failedAt}">{Wording.Ago(letter.FailedAt, now)}</time></span>
                  <a href="{links.DeadLetter(letter.Id)}">{(isCut ? "Show the whole text" : letter.Id.ToString())}</a>
                </p>
              </div>
              <div class="actions">
                {Form(letter, "retry", $"""<button class="button primary">Retry</button>""")}
                <button class="button" type="button" popovertarget="{confirm}">Discard…</button>
                <div class="confirm card" id="{confirm}" role="alertdialog" aria-label="Discard this event?" popover>
                  <h3>Discard this event?</h3>
                  <p>{letter.Observer} will never get this {letter.EventName}. It cannot be undone.</p>
                  <div class="actions">
                    <button class="button" type="button" popovertarget="{confirm}" popovertargetaction="hide" autofocus>Keep it</button>
                    {Form(letter, "discard", $"""<button class="button danger">Discard</button>""")}
                  </div>
                </div>
              </div>
            </header>
            <div class="texts">
              <section><h3>Cause</h3><pre class="cause" tabindex="0">{Cause(Preview.Of(letter.Error, length))}</pre></section>
              <section><h3>Payload</h3><pre class="payload" tabindex="0">{Preview.OfJson(Preview.Of(letter.Payload, length))}</pre></section>
            </div>
            </article>
            """;
    }

    private Html Form(DeadLetter letter, string action, Html button) => $"""
        <form method="post" action="{links.Change(letter.Id, action, after)}"><input type="hidden" name="{tokens.FormFieldName}" value="{tokens.RequestToken}">{button}</form>
        """;
}
