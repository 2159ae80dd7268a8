namespace Phased.Injection;

/// <summary>The sessions and conversations of a web application. Phased.AspNetCore registers it as a singleton.</summary>
internal interface IHttpContexts
{
    /// <summary>
    /// The session or conversation of the HTTP request that this flow serves. Null if there is none, and for other scopes.
    /// </summary>
    BeanContext? Find(BeanScope scope);

    /// <summary>The same, but starts one if the request has none yet.</summary>
    BeanContext? FindOrStart(BeanScope scope);
}
