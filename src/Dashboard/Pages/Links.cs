using System.Globalization;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>The addresses of the pages, as the client of one request must write them.</summary>
internal sealed class Links
{
    private readonly string _root;

    /// <summary>Takes the root from the request, which knows the path base, the groups' prefixes and their parameters.</summary>
    /// <param name="request">A request that matched <paramref name="route"/>.</param>
    /// <param name="route">The endpoint's route below the root.</param>
    public Links(HttpRequest request, string route)
    {
        var segments = (request.PathBase + request.Path).ToUriComponent().Split('/', StringSplitOptions.RemoveEmptyEntries);
        _root = string.Concat(segments.SkipLast(route.Count('/')).Select(segment => $"/{segment}"));
    }

    public string Style => Link("/assets/style", ("v", Asset.Style.Version));

    public string Script => Link("/assets/script", ("v", Asset.Script.Version));

    public string Events(string? search = null, int page = 1) => Link(_root.Length == 0 ? "/" : "", ("q", search), Page(page));

    public string Observers(string? search = null, ObserverView view = ObserverView.All, int page = 1) =>
        Link("/observers", ("q", search), ("show", view == ObserverView.All ? null : view.ToString().ToLowerInvariant()), Page(page));

    public string DeadLetters(Guid? after = null, string? done = null) => Link("/dead-letters", ("after", after?.ToString()), ("done", done));

    public string DeadLetter(Guid id) => Link($"/dead-letters/{id}");

    public string Change(Guid id, string action, Guid? after) => Link($"/dead-letters/{id}/{action}", ("after", after?.ToString()));

    private static (string, string?) Page(int page) => ("page", page == 1 ? null : page.ToString(CultureInfo.InvariantCulture));

    private string Link(string path, params (string Name, string? Value)[] query) =>
        _root + path + QueryString.Create(query.Where(pair => !string.IsNullOrEmpty(pair.Value)).Select(pair => KeyValuePair.Create(pair.Name, pair.Value)));
}
