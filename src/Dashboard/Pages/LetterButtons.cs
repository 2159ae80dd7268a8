using Microsoft.AspNetCore.Antiforgery;

namespace Phased.Dashboard;

/// <summary>Retry and Discard for a dead letter that is on the screen. Discard asks first, without a script.</summary>
/// <param name="view">The request's view.</param>
/// <param name="tokens">What each form sends along.</param>
/// <param name="filter">The list that a change returns to.</param>
/// <param name="position">The page of that list.</param>
internal sealed class LetterButtons(View view, AntiforgeryTokenSet tokens, DeliveryFilter filter, Position position)
{
    public Html Render(DeliveryDetails details)
    {
        var letter = details.Delivery;
        var question = $"discard-{letter.Id}";
        var about = Html.If(letter.Subject is { Length: > 0 }, $" about {view.Subject(details)}");
        return Html.If(!view.Options.ReadOnly, $"""
            <div class="actions">
              {Form(letter, Operation.Retry, "primary")}
              <button class="button" type="button" popovertarget="{question}">Discard…</button>
              <div class="confirm card" id="{question}" role="alertdialog" aria-label="Discard {view.Title(letter)}?" popover>
                <h3>Discard this dead letter?</h3>
                <p>{view.Observer(letter.Observer)} will never get this {view.Event(letter.EventName)}{about}. It cannot be undone.</p>
                <p class="about">{view.Delivery(letter.Id)} {view.HoldsUp(details)}</p>
                <div class="actions">
                  <button class="button" type="button" popovertarget="{question}" popovertargetaction="hide" autofocus>Keep it</button>
                  {Form(letter, Operation.Discard, "danger")}
                </div>
              </div>
            </div>
            """);
    }

    private Html Form(Delivery letter, Operation operation, string style) => $"""
        <form method="post" action="{view.Links.Change(letter.Id, operation, filter, position)}">
          {FormGuard.Fields(tokens)}<button class="button {style}">{operation.Label}</button>
        </form>
        """;
}
