namespace Phased.Dashboard;

/// <summary>The search box and the filters above a list of deliveries.</summary>
/// <param name="view">The request's view.</param>
/// <param name="filter">What the fields show.</param>
internal sealed class FilterForm(View view, DeliveryFilter filter)
{
    private const int MostSuggestedTenants = 200;

    public Html ForDeliveries(Position position)
    {
        var states = Enum.GetValues<DeliveryState>().Select(state => (DeliveryFilter.Write(state), DeliveryMarkup.Label(state)));
        var state = Select("state", "State", filter.State is { } chosen ? DeliveryFilter.Write(chosen) : null, "Any", states);
        var order = Select("order", "Order", position.NewestFirst ? null : "oldest", "Newest first", [("oldest", "Oldest first")]);
        return Render(view.Links.Deliveries(), state, order);
    }

    public Html ForDeadLetters() => Render(view.Links.DeadLetters(), Html.Empty, Html.Empty);

    private static Html Field(string name, string label, Html control) =>
        $"""<div class="field"><label for="filter-{name}">{label}</label>{control}</div>""";

    /// <summary>A value that is not among the choices, such as a former name, is kept as one more.</summary>
    private static Html Select(string name, string label, string? value, string none, IEnumerable<(string Value, string Text)> choices)
    {
        List<(string Value, string Text)> all = [("", none), .. choices];
        if (value is not null && !all.Exists(choice => choice.Value == value))
        {
            all.Add((value, value));
        }

        var options = all.Select(Html (choice) =>
            $"""<option value="{choice.Value}"{Html.If(choice.Value == value, $" selected")}>{choice.Text}</option>""");
        return Field(name, label, $"""<select id="filter-{name}" name="{name}">{options}</select>""");
    }

    private static Html Time(string name, string label, DateTimeOffset? value)
    {
        // A browser refuses a value with finer steps than the field's.
        var seconds = value?.AddTicks(-(value.Value.Ticks % TimeSpan.TicksPerSecond));
        return Field(name, label, $"""
            <input id="filter-{name}" name="{name}" type="datetime-local" step="1" value="{DeliveryFilter.Write(seconds)}">
            """);
    }

    /// <summary>A condition that only a link sets. Unticking it takes it off.</summary>
    private static Html Limitation(string name, string? value, Html label) =>
        Html.If(value is not null, $"""<label class="whole"><input type="checkbox" name="{name}" value="{value}" checked> {label}</label>""");

    private Html Render(string action, Html state, Html order)
    {
        var names = view.Names;
        var observers = names.DurableObservers.Select(observer => (names.StoredNameOf(observer)!, Text: names.Of(observer).ToString()));
        var events = names.DurableEvents.Select(type => (StoredNames.Of(type), Text: names.Of(type).ToString()));
        var outboxes = view.Directory!.Outboxes;
        var hint = Layout.SearchLabel(view);
        return $"""
            <form class="filters card" role="search" action="{action}">
              <div class="field wide">
                <label for="filter-q">Search</label>
                <input id="filter-q" type="search" name="q" value="{filter.Search}" placeholder="{hint}" maxlength="4000">
              </div>
              {SearchInField()}
              {state}
              {Select("observer", "Observer", filter.Observer, "Any", observers.OrderBy(choice => choice.Text, StringComparer.OrdinalIgnoreCase))}
              {Select("event", "Event", filter.Event, "Any", events.OrderBy(choice => choice.Text, StringComparer.OrdinalIgnoreCase))}
              {TenantField()}
              {Html.If(outboxes.Count > 1, Select("outbox", "Outbox", filter.Outbox, "Any", outboxes.Select(name => (name, name))))}
              {Time("from", "From (UTC)", filter.From)}
              {Time("to", "To (UTC)", filter.To)}
              {order}
              <div class="actions"><button class="button primary">Search</button> {Parts.Button(action, "Clear")}</div>
              {Limitation("cause", filter.Cause, $"Only the cause <code>{filter.Cause}</code>")}
              {Limitation("behind", filter.Behind?.ToString(), $"Only those that wait for {view.Delivery(filter.Behind ?? default)}")}
            </form>
            """;
    }

    private Html SearchInField()
    {
        (string, string)[] places = [("subject", "Subject"), ("id", "Delivery id"), ("eventid", "Event id")];
        var choices = view.Options.HidePayloads ? places : [.. places, ("payload", "Payload text")];
        return Select("in", "Look in", filter.In == SearchIn.Anything ? null : DeliveryFilter.Write(filter.In), "Anything", choices);
    }

    /// <summary>It takes any text, since an application may carry a tenant without listing its tenants.</summary>
    private Html TenantField()
    {
        var known = view.Directory!.Tenants.Take(MostSuggestedTenants).Select(Html (tenant) => $"""<option value="{tenant}"></option>""");
        return Field("tenant", "Tenant", $"""
            <input id="filter-tenant" name="tenant" value="{filter.Tenant}" placeholder="Any" list="tenants"><datalist id="tenants">{known}</datalist>
            """);
    }
}
