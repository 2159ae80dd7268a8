namespace Phased.Dashboard;

/// <summary>The deliveries in every state. The list is not live, so that nothing moves while it is being ticked.</summary>
internal sealed class DeliveriesPage(View view)
{
    public const int Size = 50;

    /// <param name="listing">The deliveries.</param>
    /// <param name="form">What the fields of the filter show.</param>
    public Page Render(Listing listing, DeliveryFilter form)
    {
        return new(Section.Deliveries, "Deliveries", $"""
            <div class="heading"><h1>Deliveries</h1><p class="age">One for each event and durable observer. {JournalMarkup.Scope(view)}</p></div>
            {new FilterForm(view, form).ForDeliveries(listing.Position)}
            {view.Notes(listing, view.Links.Deliveries)}
            {view.Toolbar(listing)}
            {(listing.Items.Count > 0 ? Table(listing.Items) : ListMarkup.Nothing(listing, "deliveries", None(listing.Filter)))}
            {ListMarkup.Pager(listing, position => view.Links.Deliveries(listing.Filter, position))}
            """,
            ListMarkup.StatusOf(listing));
    }

    private Html None(DeliveryFilter filter) =>
        Parts.Notice(filter == DeliveryFilter.None ? "No deliveries" : "No delivery matches", JournalMarkup.Advice(view));

    private Html Table(IEnumerable<DeliveryDetails> items) => $"""
        <div class="card"><table class="deliveries">
        <thead><tr>
          <th>State</th><th>Event</th><th>Observer</th><th>Subject</th><th class="number">Attempts</th><th>Fired</th><th>Next or last</th>
        </tr></thead>
        {items.Select(Rows)}
        </table></div>
        """;

    private Html Rows(DeliveryDetails details)
    {
        var delivery = details.Delivery;
        return $"""
            <tbody class="delivery">
            <tr>
              <th scope="row"><span class="pick">{view.Checkbox(delivery)}</span> {view.StateLink(delivery)}</th>
              <td data-label="Event" class="half">{view.Event(delivery.EventName)}</td>
              <td data-label="Observer" class="half">{view.Observer(delivery.Observer)}</td>
              <td data-label="Subject" class="half">{view.Subject(details)} {Parts.Tag(details.Tenant is not null, details.Tenant ?? "")}</td>
              <td data-label="Attempts" class="number">{delivery.Attempts}</td>
              <td data-label="Fired" class="when">{view.Time(delivery.FiredAt)}</td>
              <td class="next full">{view.Progress(details)}</td>
            </tr>
            <tr class="more"><td></td><td colspan="6">{DeliveryMarkup.ErrorLine(delivery)}{view.PayloadLine(delivery)}</td></tr>
            </tbody>
            """;
    }
}
