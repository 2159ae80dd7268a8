using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>The dead letters, in groups and one by one. A list with letters is not live, so that no button moves as it is pressed.</summary>
internal sealed class DeadLettersPage(View view, LetterButtons buttons)
{
    public const int Size = 25;

    private const int PreviewLength = 4_000;

    /// <param name="listing">The letters.</param>
    /// <param name="form">What the fields of the filter show.</param>
    /// <param name="groups">What stands above the letters.</param>
    /// <param name="receipt">The result of the change that led here.</param>
    public Page Render(Listing listing, DeliveryFilter form, Html groups, Receipt? receipt)
    {
        // An empty list is live, so that it does not go on saying "none" beside a tile that has counted one.
        var isLive = listing is { Items.Count: 0, Filter.Search: null };
        Html others = $"""
            <p class="age">These are the outbox's. Those of received messages are at their <a href="{view.Links.Brokers}">brokers</a>.</p>
            """;
        return new(Section.DeadLetters, "Dead letters", $"""
            <div class="heading"><h1>Dead letters</h1>{Html.If(view.HasBrokers, others)}</div>
            {(receipt is null ? Html.Empty : Result(receipt))}
            <div{Html.If(receipt is not null, $" class=\"settling\"")}>
            {Html.If(listing.Items.Count > 0, groups)}
            {new FilterForm(view, form).ForDeadLetters()}
            <div id="list"{Html.If(isLive, $" data-live")}>
            {view.Notes(listing, (filter, position) => view.Links.DeadLetters(filter, position))}
            {view.Toolbar(listing)}
            {listing.Items.Select(Card)}
            {ListMarkup.Nothing(listing, "dead letters", None(listing.Filter))}
            {ListMarkup.Pager(listing, position => view.Links.DeadLetters(listing.Filter, position))}
            </div>
            </div>
            """,
            ListMarkup.StatusOf(listing));
    }

    private static Html None(DeliveryFilter filter) => filter.TakesAll
        ? Notice("No dead letters", $"An event lands here when its durable observer has used up its attempts, or when it cannot be read.")
        : Notice("No dead letter matches", $"Clear the filter to see all.");

    private Html Result(Receipt receipt)
    {
        Html letter = receipt.Letter is not { } name
            ? (Html)$"Dead letter {view.Delivery(receipt.Id)}"
            : $"""
                {view.Event(name.EventName)} for {view.Observer(name.Observer)}
                ({Html.If(name.Subject is not null, $"subject {view.Subject(name.Subject ?? "", name.Tenant)}, ")}id {view.Delivery(receipt.Id)})
                """;
        Html follow = $"""<a href="{view.Links.Run(receipt.Run)}">See how it ends</a>.""";
        var repeat = receipt.IsRepeat ? "The form was sent again, and nothing more was changed." : "";
        return receipt.Result switch
        {
            LetterResult.Delivered => Status("good", "Retried and delivered.", $"{letter} has been handled. {repeat}"),
            LetterResult.DeadAgain => Status("bad", "It failed again.", $"{letter} was tried, and is a dead letter again. {repeat}"),
            LetterResult.Retrying => Status("bad", "It failed again.", $"{letter} was tried, and has attempts left. {follow} {repeat}"),
            LetterResult.Waiting => Status("waiting", "Still waiting.", $"{letter} is due again, and has not ended yet. {follow} {repeat}"),
            LetterResult.Discarded => Status("good", "Discarded.", $"{letter} will not be delivered. {repeat}"),
            _ => Status("", "Nothing was changed.", $"{letter} had already been retried or discarded."),
        };
    }

    private Html Card(DeliveryDetails details)
    {
        var letter = details.Delivery;
        var isCut = letter.Error?.Length > PreviewLength || (letter.Payload.Length > PreviewLength && !view.Options.HidePayloads);
        return $"""
            <article class="letter card" aria-label="{view.Title(letter)}">
            <header>
              <div>
                <h2>{view.Checkbox(letter)} {view.Event(letter.EventName)} <span>for</span> {view.Observer(letter.Observer)}</h2>
                <p class="about">
                  {Html.If(letter.Subject is { Length: > 0 }, $"<span>Subject {view.Subject(details)}</span>")}
                  {Tag(details.Tenant is not null, details.Tenant ?? "")}
                  <span>{Wording.Count(letter.Attempts, "attempt")}, {view.Next(details)}</span>
                  <a href="{view.Links.DeadLetter(letter.Id)}">{(isCut ? "Show the whole text" : letter.Id.ToString())}</a>
                  {view.HoldsUp(details)}
                </p>
              </div>
              {buttons.Render(details)}
            </header>
            {view.Texts(letter, PreviewLength)}
            </article>
            """;
    }
}
